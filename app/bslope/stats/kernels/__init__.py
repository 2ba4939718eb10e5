"""The compiled loops: fast equals of the formulas in `estimators`, `completeness` and `taper`.

They work in bins, not magnitudes: a slope here is beta = b * bin_width * ln 10, the fall of
ln(count) from one bin to the next.

A lane is a SIMD lane. Arrays are indexed [bin, lane], and each lane holds one histogram: a window
or a bootstrap replicate. Inner loops run along the lanes without branches, so that the processor
does several at a time.

A plain loop often stands where an array method or a further routine would be shorter: each of those
adds tenths of a second to the first start.
"""
