"""The output of PV and wind turbines from files of weather."""
