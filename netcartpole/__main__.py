from netcartpole.cli import main

main()
