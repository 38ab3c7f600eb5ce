load 'by-burst.gp'
set title 'apache-upload beside bursts, emulated: median and range of five seeds'
set ylabel 'p99, ms'
set logscale y
arms = 'lazy vanilla fd-buf fd-ftl fd'
colours = '#7f4f24 #c0392b #e69f00 #2a9d8f #1f6fb2'
# Each arm is shifted a little, so that its ranges can be told from the others'.
plot for [n = 1:5] rows_of(word(arms, n)) using ($2 * 1.02**(n - 3)):3:4:5 \
    with yerrorlines linewidth 2 pointtype 7 pointsize 0.5 linecolor rgb word(colours, n) title word(arms, n), \
  35 dashtype 2 linecolor 'black' title "the paper's tail"
