"""The colours of every report. They stay apart for colour-blind readers, and no meaning rests on red against green."""

NAVY = "#1F3A5F"
INK = "#1A1A1A"
QUIET = "#5F6B76"
RULE = "#D9DEE3"
BAND = "#EEF2F6"
GREY = "#9AA5AF"

# Okabe and Ito's set.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
)
SERIES = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, YELLOW)

TONES = {  # text, background
    "good": ("#0B4F6C", "#DCEFF7"),
    "warning": ("#6B4A00", "#FFF1C7"),
    "bad": ("#8F1D00", "#FAD4C8"),
}
