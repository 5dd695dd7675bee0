"""The one loop behind the window, headless runs and replay."""
