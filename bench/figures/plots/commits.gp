set terminal svg size 760,300 font 'sans,13' background 'white'
set title 'SQLite commits while dd writes 6 GiB to the same emulated NVMe drive'
set xlabel 'seconds since dd began'
set ylabel 'slowest commit in 0.2 s, ms'
set logscale y
set xrange [0:2.4]
set yrange [1:200]
set grid ytics linecolor '#dddddd' linetype 1
set border 3
set tics nomirror
set key outside right center Left reverse
plot rows using 1:2 with lines linewidth 2 linecolor '#c0392b' title 'Linux as it is', \
  '' using 1:3 with lines linewidth 2 linecolor '#1f6fb2' title 'with FastDrain', \
  '' using 1:4 with lines linecolor '#888888' title 'with no dd'
