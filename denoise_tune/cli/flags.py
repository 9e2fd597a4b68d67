"""The flags and their help."""

import argparse
from typing import Any, NoReturn

from ..runs import values
from ..runs.errors import WrongCall
from ..runs.options import FLAGS

DESCRIPTION = """\
Denoise each image at the strength λ that leaves the least error, estimated from
the noisy image alone by SURE and the coupled bootstrap (CB). A larger λ smooths
more."""

EXAMPLES = """\
examples:
  denoise-tune noisy.png                  estimate the noise, tune and save
  denoise-tune noisy.png --sigma 25       the noise is 25 grey levels
  denoise-tune noisy.png --sigma 10%      or a tenth of full scale
  denoise-tune cells.tif --gain 2.1       photon noise of a calibrated camera
  denoise-tune a.tif --repeat b.tif       two exposures need no model of the noise
  denoise-tune noisy.png --view           see it, and steer it with a slider
  denoise-tune noisy.png --best           the best picture, which takes longer
  denoise-tune cells.tif --keep-flux --error-map
                                          for measuring intensities
  denoise-tune noisy.png --denoiser mine:clean --param h=2:60
                                          tune clean(image, h) in mine.py
  denoise-tune noisy.png --compare        rank every denoiser that is installed
  denoise-tune noisy.png --param s=1:30 --command 'prog -s {s} {input} {output}'
                                          tune any program
  denoise-tune noisy.png --probe p.tif    for a program that is worked by hand, then
  denoise-tune noisy.png --judge a.tif b.tif
  denoise-tune noisy.png --fast -o a.png  skip the plots, and name the result
  denoise-tune noisy.png --lam 18         apply a strength that you know
  denoise-tune scans/ --skip-existing     a whole folder, resuming an earlier run
  denoise-tune b.png --apply outputs/a_tuning/report.json
                                          treat b.png exactly as a.png was
  denoise-tune clean.png --sigma 25 --add-noise
                                          check the estimates against the truth

Writes outputs/NAME_denoised.EXT, with the evidence in outputs/NAME_tuning/.
Exit status: 0 on success, 1 if a file failed, 2 for a wrong call."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise WrongCall(message.removeprefix("argument "))


def make_parser() -> Parser:
    parser = Parser(
        prog="denoise-tune",
        usage="%(prog)s IMAGE... [--sigma [S]] [-o FILE | --out-dir DIR] [options]",
        description=DESCRIPTION,
        epilog=EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
        allow_abbrev=False,  # an abbreviation in a script would break when a flag is added
    )
    parser.add_argument(
        "images", nargs="*", metavar="IMAGE", help="noisy images, or folders to search for them"
    )
    for name, flag in FLAGS.items():
        if flag.section:
            section = parser.add_argument_group(flag.section)
        how: dict[str, Any] = {"action": "store_true"}
        if flag.read:
            action = "append" if flag.is_repeated else "store"
            how = {"action": action, "type": flag.read, "metavar": flag.shown_as}
        if name == "judge":
            how |= {"action": "extend", "nargs": "+"}
        if name == "sigma":
            how |= {"nargs": "?", "type": values.sigma}
        names = ["-o"] * (name == "output") + [f"--{name.replace('_', '-')}"]
        section.add_argument(*names, help=flag.about, **how)
    section.add_argument("--version", action="store_true", help="print the version")
    section.add_argument("-h", "--help", action="store_true", help="print this help")
    return parser
