"""The kinds of damage, numbered as cracks.tif stores them. 0 is sound paint."""

DARK = 1  # a crack that is darker than its paint
BRIGHT = 2  # a crack that is brighter
BORDER = 3  # the bright rim beside a dark crack
GIVEN = 4  # marked by the user

KINDS = {"dark": DARK, "bright": BRIGHT, "border": BORDER, "given": GIVEN}  # by their names in run.json
