"""How long each chamber's pauses make one check and the safe state last, on the virtual clock."""

from stressbench.instruments.catalogue import DRIVERS
from stressbench.runner.dry_run import dry_rig
from stressbench.testing.chamber import ChamberContract
from stressbench.testing.contract import RESOURCES, ROLE


def main() -> None:
    contract = ChamberContract()
    for driver in sorted(
        name for name, path in DRIVERS.items() if ".chamber." in path and "operator" not in name
    ):
        wired = contract.humid(driver)
        bench, began = wired.bench, wired.bench.now
        wired.instrument.verify()
        wired.instrument.read()
        check = bench.now - began

        vars(bench.twins[ROLE])["controller"].start_program()
        wired.rig.close()
        guardian, began = dry_rig(contract.station(driver, {"resource": RESOURCES[0]}), bench), bench.now
        guardian.connect()
        guardian[ROLE].make_safe()
        print(f"{driver:18} check {check:4.1f} s   safe state {bench.now - began:4.1f} s")


if __name__ == "__main__":
    main()
