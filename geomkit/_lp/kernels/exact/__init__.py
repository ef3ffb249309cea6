"""The exact stage, one problem at a time. `array.exact` explains it. Start reading at `simplex`."""
