set terminal svg size 760,360 font 'sans,13' background 'white'
set title 'apache-upload beside bursts, emulated: median and range of five seeds'
set xlabel 'burst, in sizes of the buffer'
set ylabel 'p99, ms'
set logscale xy
set xrange [0.2:10]
set xtics ('1/4' 0.25, '1/2' 0.5, '1' 1, '2' 2, '4' 4, '8' 8)
set grid ytics linecolor '#dddddd' linetype 1
set border 3
set tics nomirror
set key outside right center Left reverse
set datafile missing NaN
arms = 'lazy vanilla fd-buf fd-ftl fd'
colours = '#7f4f24 #c0392b #e69f00 #2a9d8f #1f6fb2'
# Each arm is shifted a little, so that its ranges can be told from the others'.
plot for [n = 1:5] '< grep "^'.word(arms, n).'\s" '.rows using ($2 * 1.02**(n - 3)):3:4:5 \
    with yerrorlines linewidth 2 pointtype 7 pointsize 0.5 linecolor rgb word(colours, n) title word(arms, n), \
  35 dashtype 2 linecolor 'black' title "the paper's tail"
