"""Two-stage sizing after Xia et al. (2019): supercapacitors smooth the PV, then a battery cuts the bill."""
