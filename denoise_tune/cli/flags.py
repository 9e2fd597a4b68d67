"""The flags and their help."""

import argparse
from typing import NoReturn

from ..denoisers.table import BUILT_IN, FUSED_LASSO
from ..noise.table import model_names
from ..repair.kinds import KINDS
from ..runs import values
from ..runs.errors import WrongCall
from ..runs.options import DEFAULT_ALPHAS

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
  denoise-tune noisy.png --denoiser mine:clean --param h=5,10,20
                                          tune clean(image, h) in mine.py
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
    parser.add_argument(
        "--axes",
        type=values.letters,
        metavar="LETTERS",
        help="what the file's axes are, such as ZYX or YXT: Y and X, S for RGB, C for channels, "
        "and any other letter for frames (default: as the file says)",
    )
    parser.add_argument(
        "--series",
        type=values.series,
        metavar="N|NAME",
        help="which image of a file that holds several, counted from 0 (default: each one that "
        "is no mask, variance or table)",
    )
    parser.add_argument(
        "--mosaic",
        type=str.lower,
        choices=("yes", "no"),
        metavar="yes|no",
        help="whether the image is an undemosaiced colour mosaic (default: find out)",
    )
    parser.add_argument(
        "--missing",
        type=values.marker,
        metavar="VALUE",
        help="a value that marks missing pixels, such as 0 in a depth map; they stay as they are",
    )
    _add_noise_flags(parser)
    _add_denoiser_flags(parser)
    _add_strength_flags(parser)
    _add_output_flags(parser)
    _add_view_flags(parser)
    _add_general_flags(parser)
    return parser


def _add_noise_flags(parser: Parser) -> None:
    group = parser.add_argument_group("noise")
    group.add_argument(
        "--sigma",
        nargs="?",
        type=values.sigma,
        metavar="S",
        help="its standard deviation: 25 in the file's units, or 10%% of full scale "
        "(alone or left out: estimate it)",
    )
    group.add_argument(
        "--noise",
        type=str.lower,
        choices=model_names(),
        metavar="MODEL",
        help=f"the model to estimate: {', '.join(model_names()[1:])} "
        "(default: auto, the simplest that fits)",
    )
    group.add_argument(
        "--flat",
        type=values.area,
        metavar="X,Y,W,H",
        help="measure the noise in this area, which holds no detail; a fifth number is its frame",
    )
    group.add_argument(
        "--gain",
        type=values.gain,
        metavar="G",
        help="a calibrated camera's levels per photon: the variance is G × (level − O)",
    )
    group.add_argument(
        "--offset",
        type=values.offset,
        metavar="O",
        help="with --gain, the level at which the variance is zero (default: 0)",
    )
    group.add_argument(
        "--repeat",
        type=values.path,
        action="append",
        metavar="FILE",
        help="a further exposure of the same scene, once for each; their mean is denoised, and "
        "their differences show the noise",
    )
    group.add_argument(
        "--repeat-axis",
        type=values.letters,
        metavar="LETTER",
        help="the axis of IMAGE along which such exposures lie, such as T",
    )
    group.add_argument(
        "--dark",
        type=values.path,
        metavar="FILE",
        help="dark frames, which give each pixel's offset and read noise",
    )
    group.add_argument(
        "--flat-field",
        type=values.path,
        metavar="FILE",
        help="frames of even light, which give each pixel's gain",
    )
    either = group.add_mutually_exclusive_group().add_argument
    either("--truth", type=values.path, metavar="FILE", help="a clean copy, to draw the true risk")
    either("--add-noise", action="store_true", help="take IMAGE as clean, and add noise of σ = S")


def _add_denoiser_flags(parser: Parser) -> None:
    add = parser.add_argument_group("denoiser").add_argument
    add(
        "--best",
        action="store_true",
        help="the best picture: --denoiser blend --joint auto --repair auto",
    )
    add(
        "--denoiser",
        type=values.denoiser,
        metavar="NAME",
        help=f"one of {', '.join(BUILT_IN)}; or module:function for your own "
        f"(default: {FUSED_LASSO})",
    )
    add(
        "--param",
        type=values.parameter,
        action="append",
        metavar="NAME=LIST",
        help="values to try for a parameter, such as h=5,10,20, h=2:60:20 or mode=soft,hard; "
        "repeat it to try every combination",
    )
    add(
        "--joint",
        type=values.letters,
        metavar="AXES",
        help="axes that the denoiser sees at once beside Y and X: Z, T, S for RGB, C, or several; "
        "or auto, for the axis of a stack that gains most (default: one plane at a time)",
    )
    add(
        "--repair",
        type=values.repairs,
        metavar="LIST",
        help=f"first remove {' or '.join(KINDS)}, or both; auto removes those that are found",
    )
    add("--keep-flux", action="store_true", help="keep the summed intensity of small objects")


def _add_strength_flags(parser: Parser) -> None:
    add = parser.add_argument_group("strength").add_argument
    add(
        "--lambdas",
        type=values.grid,
        metavar="GRID",
        help="the denoiser's strengths to try: 5,10,20, or LO:HI:N on a log scale "
        "(default: search until the minimum is found)",
    )
    add(
        "--alphas",
        type=values.alphas,
        metavar="LIST",
        help=f"one CB curve for each α (default: {','.join(map(str, DEFAULT_ALPHAS))})",
    )
    add(
        "--draws",
        type=values.draws,
        metavar="N",
        help="bootstrap draws per point, an even number (default: by image size)",
    )
    add(
        "--select",
        type=values.curve,
        metavar="CURVE",
        help="the curve that chooses: sure for SURE, Stein's unbiased risk estimate, or a CB curve "
        "such as cb-0.1 (default: the most accurate)",
    )
    add(
        "--strength",
        type=values.factor,
        metavar="F",
        help="use this multiple of the tuned strength",
    )
    add("--fast", action="store_true", help="find the minimum only, and draw no plots")
    add(
        "--lam",
        type=values.strengths,
        metavar="LIST",
        help="apply the fused lasso at this λ, or one per channel, and tune nothing; "
        "a larger λ smooths more",
    )
    add(
        "--apply",
        type=values.path,
        metavar="REPORT",
        help="repeat the treatment that a report.json records, and tune nothing",
    )


def _add_output_flags(parser: Parser) -> None:
    group = parser.add_argument_group("output")
    either = group.add_mutually_exclusive_group().add_argument
    either(
        "-o",
        "--output",
        type=values.output_file,
        metavar="FILE",
        help="the denoised image, in the format that its ending names",
    )
    either(
        "--out-dir",
        type=values.path,
        metavar="DIR",
        help="the folder to write in (default: outputs)",
    )
    add = group.add_argument
    add(
        "--dtype",
        choices=("same", "float32"),
        metavar="TYPE",
        help="float32 writes unrounded floats in the same units (default: same, the input's type)",
    )
    add(
        "--error-map",
        action="store_true",
        help="write the estimated error around each pixel as a float TIFF",
    )
    add(
        "--all-images",
        action="store_true",
        help="write each curve's image even for several inputs, or over 4 megapixels",
    )
    add(
        "--skip-existing",
        action="store_true",
        help="leave out inputs whose result is there, from the same file and flags",
    )
    add("--json", action="store_true", help="print the report as JSON, not the summary")
    add("--quiet", action="store_true", help="show no progress and no summary")


def _add_view_flags(parser: Parser) -> None:
    add = parser.add_argument_group("in the browser").add_argument
    add("--view", action="store_true", help="see and steer the result on a local page")
    add("--port", type=values.port, metavar="N", help="its port (default: any free one)")
    add("--no-browser", action="store_true", help="only print its address")


def _add_general_flags(parser: Parser) -> None:
    add = parser.add_argument_group("general").add_argument
    add("--seed", type=values.seed, metavar="N", help="fixes every draw (default: 0)")
    add("--jobs", type=values.jobs, metavar="N", help="cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="do the work on this Dask cluster")
    add(
        "--max-samples",
        type=values.sample_limit,
        metavar="N",
        help="refuse a file that claims more samples than this (default: 1e9)",
    )
    add("--version", action="store_true", help="print the version")
    add("-h", "--help", action="store_true", help="print this help")
