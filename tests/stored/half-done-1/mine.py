import netcartpole

LAB = netcartpole.Scenario(noise=7, link=netcartpole.links.Trace(data="1101"))


def oldest(view):
    return view.age * LAB.noise


agent = netcartpole.policy_scheduler(lambda seen: seen[:, ::2], observe="age")
