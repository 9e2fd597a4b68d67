"""What is set on the page for one file, and the options that it comes to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from ..checks import positive
from ..denoisers.table import BLEND, FUSED_LASSO
from ..ranges import Range
from ..runs import values
from ..runs.consistency import checked
from ..runs.errors import WrongCall
from ..runs.options import Options

GIVEN = "given"  # the noise, as the command line had it
COMPONENTS = "components"
COMMAND = "Your command"  # the denoiser, if the command line named a program


@dataclass(frozen=True)
class Choices:
    denoiser: str
    noise: str
    sigma: str
    joint: str
    repair: str
    keep_flux: bool
    flat: str
    series: str
    strength: float | None  # None for the best, wherever that turns out to be
    is_joint_own: bool = field(compare=False)  # or else it follows the denoiser

    @classmethod
    def of(cls, options: Options) -> Self:
        return cls(
            denoiser=COMMAND if options.command else options.denoiser or FUSED_LASSO,
            noise=GIVEN if options.gain else options.noise or "auto",
            sigma=options.sigma.text if options.sigma else "",
            joint=options.joint or "",
            repair=",".join(options.repair or ()),
            keep_flux=options.keep_flux,
            flat=",".join(map(str, options.flat or ())),
            series="" if options.series is None else str(options.series),
            strength=options.strength,
            is_joint_own=bool(options.joint) and not (options.best and options.joint == "AUTO"),
        )

    def changed(self, changes: Mapping[str, Any]) -> Self:
        known = {each.name for each in fields(self)}
        for name, value in changes.items():
            if name == "strength":
                positive(1 if value is None else value, name)
            elif name not in known or type(value) is not type(getattr(self, name)):
                raise ValueError(f"There is no choice {name} = {value!r}.")
        return replace(self, **changes)

    def tunes_as(self, other: "Choices") -> bool:
        return replace(self, strength=other.strength) == other

    def suited_to(self, image: Mapping[str, Any], first: "Choices") -> Self:
        """Without what held only for another image or denoiser. `first` are the command line's."""
        letters = {axis["letter"] for axis in image["axes"] if axis["length"] > 1}
        denoiser = first.denoiser if self.denoiser == COMPONENTS and not letters else self.denoiser
        is_own = self.is_joint_own and (
            self.joint in ("AUTO", first.joint) or set(self.joint) <= letters
        )
        usual = "AUTO" if letters and denoiser in (BLEND, COMPONENTS) else ""
        joint = self.joint if is_own else first.joint if denoiser == first.denoiser else usual
        return replace(
            self, denoiser=denoiser, joint=joint, is_joint_own=is_own, series=image["chosen"]
        )

    def as_options(self, options: Options, recipe: Mapping[str, Any] | None) -> Options:
        """`options` are the command line's. `recipe` has those of the denoiser, if it is one."""
        first = Choices.of(options)
        # Only the command line may name code to import.
        if ":" in self.denoiser and self.denoiser != first.denoiser and not recipe:
            raise WrongCall("A function of your own is named on the command line, with --denoiser")
        if (self.denoiser, self.joint, self.repair) != (first.denoiser, first.joint, first.repair):
            options = replace(options, best=False)
        if self.denoiser != first.denoiser:
            options = replace(options, param=(), lambdas=None, select=None)
            options = replace(options, command=None, timeout=None, native=False)
        try:
            sigma = values.noise_level(self.sigma) if self.sigma and not self.flat else None
            if self.noise != GIVEN or self.flat or sigma:
                is_free = self.flat or self.noise in ("auto", GIVEN)
                is_named = not is_free and (not sigma or self.noise in ("white", "rician"))
                options = replace(
                    options, noise=self.noise if is_named else None, gain=None, offset=None
                )
            options = replace(
                options,
                denoiser=None
                if options.command or (self.denoiser == FUSED_LASSO and not options.best)
                else self.denoiser,
                sigma=options.sigma if options.add_noise else sigma,
                joint=self.joint or None,
                repair=values.repairs(self.repair) if self.repair else None,
                keep_flux=self.keep_flux,
                flat=values.area(self.flat) if self.flat else None,
                series=values.series(self.series) if self.series else None,
                strength=None if self.strength == 1 else self.strength,
            )
        except values.BadValue as error:
            raise WrongCall(str(error)) from error
        has_range = any(isinstance(each, Range) for _, each in options.param)
        budget = options.budget if has_range else None
        options = replace(options, compare=False, recipes=None, budget=budget, **recipe or {})
        return checked(options)
