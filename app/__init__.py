"""The window. It is installed as wdsdesigner.app, so its own imports are relative."""
