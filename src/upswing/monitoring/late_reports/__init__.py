"""The latest steps, whose reports are still coming in.

`estimating` learns the delay from when earlier counts came in. `applying` turns it into what a
detector is given, and `nowcasting` into what the counts will come to. Where nothing is known about
delays, `hints` looks for signs that the latest steps are incomplete all the same.
"""
