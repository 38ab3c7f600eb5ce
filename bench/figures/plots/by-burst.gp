# What the plots over the size of a burst have in common.
set terminal svg size 760,360 font 'sans,13' background 'white'
set xlabel 'burst, in sizes of the buffer'
set logscale x
set xrange [0.2:10]
set xtics ('1/4' 0.25, '1/2' 0.5, '1' 1, '2' 2, '4' 4, '8' 8)
set grid ytics linecolor '#dddddd' linetype 1
set border 3
set tics nomirror
set key outside right center Left reverse
set datafile missing NaN
rows_of(arm) = '< grep "^'.arm.'\s" '.rows
