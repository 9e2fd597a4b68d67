"""Run the benchmarks, and write their figures into docs/benchmarks.md.

python -m benchmarks DATA [NAME...]

DATA is the folder of reference files, whose sources that page lists. With no NAME, all are run,
which takes some hours. The peers are no dependencies: pip install dipy bm3d bm4d prox_tv
"""

import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "benchmarks.md"
# The page names each benchmark, and the script whose output stands below that line.
BLOCK = re.compile(r"(<!-- (\S+): (.+?) -->\n```text\n).*?(```\n)", re.DOTALL)


def output_of(words, data):
    """A last word that is a number keeps only so many lines, from the end."""
    script, *arguments = words
    kept = int(arguments.pop()) if arguments and arguments[-1].isdecimal() else 0
    paths = os.pathsep.join(map(str, [ROOT, ROOT / "benchmarks"]))
    environment = os.environ | {"DENOISE_TUNE_DATA": str(data), "PYTHONPATH": paths}
    command = [sys.executable, ROOT / "benchmarks" / script, *arguments]
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, encoding="utf-8")
    lines = [line.rstrip() for line in done.stdout.splitlines()]
    return None if done.returncode else "".join(f"{line}\n" for line in lines[-kept:])


def main(arguments):
    scripts = {match[2]: match[3].split() for match in BLOCK.finditer(PAGE.read_text("utf-8"))}
    if not arguments or not Path(arguments[0]).is_dir() or set(arguments[1:]) - scripts.keys():
        return f"{__doc__}\nNames: {' '.join(scripts)}"
    failed = []
    for name in arguments[1:] or scripts:
        if (text := output_of(scripts[name], Path(arguments[0]).resolve())) is None:
            failed.append(name)
            continue
        print(f"== {name}\n{text}", flush=True)
        page = PAGE.read_text("utf-8")
        (old,) = (match for match in BLOCK.finditer(page) if match[2] == name)
        PAGE.write_text(page[: old.end(1)] + text + page[old.start(4) :], "utf-8")
    return f"These failed, and keep their figures: {' '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
