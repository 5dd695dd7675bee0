"""The plots. They draw what the engine has measured, and work nothing out."""
