import argparse
import os
import platform

from benchmarks.speed import (
    appending,
    commands,
    exporting,
    failing,
    fairness,
    fleet,
    kernels,
    maps,
    outage,
    outlook,
    pages,
    pushing,
    reading,
    routes,
    scaling,
    serving,
    start_up,
    storing,
)

SECTIONS = {
    "sliding": kernels.sliding,
    "stochastic": kernels.stochastic,
    "bmap": maps.run,
    "outlook": outlook.run,
    "scaling": scaling.run,
    "reading": reading.run,
    "storing": storing.storing,
    "appending": appending.run,
    "pushing": pushing.run,
    "exporting": exporting.run,
    "commands": commands.run,
    "python": commands.python,
    "methods": commands.methods,
    "routes": routes.run,
    "overview": pages.overview,
    "serving": serving.run,
    "fairness": fairness.run,
    "start-up": start_up.run,
    "requests": fleet.run_quiet,
    "fleet": fleet.run,
    "failing": failing.run,
    "outage": outage.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    sections = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(sections) - set(SECTIONS):
        parser.error(f"no section {', '.join(sorted(unknown))}")
    # The benchmarks fill their database with made-up events, so it must never be a real one.
    os.environ.pop("BSLOPE_DATABASE_URL", None)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Measured | Ratio | Target | |\n|---|---|---|---|---|")
    for section in sections:
        for *cells, met in SECTIONS[section]():
            print(f"| {' | '.join(cells)} | {'met' if met else '**missed**'} |", flush=True)


if __name__ == "__main__":
    main()
