"""The compiled core of the segmenter: it finds a rhythm in acceleration and cuts it into cycles.

Walking is whatever repeats itself every 0.6 to 2.2 s. Nothing here looks for a heel strike or
for a particular axis, so it holds for any placement and orientation, with or without gravity.
A step repeats too, and so do two strides: a small fitted classifier tells those from one stride.

Each module uses only those below it:

=================== ==========================================================================
`resampling`        the entry point, `feed`: puts samples on the 100 Hz grid, and notices rest
`tracking`          opens a walk, follows it from stride to stride, and ends it
`periods`           searches for the stride's period, its neighbours and a place to cut
`period_classifier` gives the log odds that a period is one stride
`similarity`        smooths the signal and correlates windows of it
`state`, `tuning`   the layout of the state, and the tuned constants
=================== ==========================================================================

A position or a length is a number of grid samples. Every choice is made at a grid sample, which
is why the way that the input is split into pushes changes nothing.
"""
