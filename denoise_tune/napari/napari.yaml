name: denoise-tune
display_name: denoise-tune
categories: ["Image Processing"]
contributions:
  commands:
    - id: denoise-tune.widget
      title: Denoise at the best strength
      python_name: denoise_tune.napari.widget:TuningWidget
  widgets:
    - command: denoise-tune.widget
      display_name: Denoise
