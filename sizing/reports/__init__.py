"""What people read: the terminal, the plots, the page and the workbook, each made from a Result alone.

It is not called `report`, since `sizing.report` is a public function.
"""
