"""A tuning as a notebook shows it."""

import base64
import html
import io

from matplotlib import style
from matplotlib.figure import Figure

from ..tuning.result import Fit
from .comparison_plot import comparison_figure
from .risk_plot import risk_figure


def as_html(fit: Fit, summary: str) -> str:
    parts = [f"<pre>{html.escape(summary)}</pre>"]
    with style.context("default"):
        parts.append(_picture(comparison_figure(fit), "Noisy, denoised, and what was removed"))
        if fit.curves:
            parts.append(_picture(risk_figure(fit), "The estimated risk of each setting"))
    return "\n".join(parts)


def _picture(figure: Figure, description: str) -> str:
    figure.savefig(file := io.BytesIO(), format="png")
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<img src="{source}" alt="{description}" style="width: 100%; max-width: 800px">'
