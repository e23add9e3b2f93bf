"""One series: running its detector, fitting its episodes, and what there is to say about it."""
