"""What publishers leave unsaid: a file for each of the few formats that need it, and a line in `recognise.py`."""
