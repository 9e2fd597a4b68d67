"""Advice that names the page's own controls, in place of flags."""

CONTROLS = {
    '--repair hot-pixels (repair="hot-pixels")': "Repair ▸ Hot and dead pixels",
    '--repair stripes (repair="stripes")': "Repair ▸ Stripes",
    "Use --best (best=True)": "Choose Denoiser ▸ Best picture, and tick “Keep the light”,",
    "Leave time unjoined": "Choose Frames ▸ Each by itself",
    "Without joint,": "With Frames ▸ Each by itself,",
    "Give σ (--sigma)": "Type a noise level",
    "Give σ in the image's units, or leave it out": "Type it in the image's units, or clear it",
    "Give σ if you know it": "Type the noise level if you know it",
    "give σ.": "type the noise level, or measure it in a flat area.",
    "Leave σ out": "Clear the noise level",
    "mark an area with no detail (--flat), or lower --strength": (
        "measure the noise in a flat area, or move the slider towards more detail"
    ),
    "give the gain (--gain)": "start denoise-tune with --gain",
    "A second exposure (--repeat)": "A second exposure (start denoise-tune with --repeat)",
}


def for_page(sentence: str) -> str:
    for flags, controls in CONTROLS.items():
        sentence = sentence.replace(flags, controls)
    return sentence
