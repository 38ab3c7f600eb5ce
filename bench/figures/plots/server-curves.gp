# Arguments: the rows of 'server-curves --plot-data', and the SVG to write.
set terminal svg size 980,400 font 'sans,12' background 'white'
set output ARG2
set multiplot layout 1,3 title 'p99 under random writes: the presets (simulated) and the drives that SSD-iq measured'
set xlabel 'thousands of requests offered a second'
set ylabel 'ms'
set logscale y
set yrange [0.005:20]
set grid ytics linecolor '#dddddd' linetype 1
set border 3
set tics nomirror
set key below maxrows 3 Left reverse samplen 2 font ',10'
names = 'server-pe8110 server-p5520 server-cm7'
do for [drive = 0:2] {
  set title word(names, drive + 1)
  set xtics 0, drive == 2 ? 100 : 20
  plot ARG1 index drive using 1:6 with lines linewidth 2 linecolor '#c0392b' title 'write, model', \
    '' index drive using 1:($2 == 1 ? $5 : NaN) with points pointtype 6 linecolor '#c0392b' title 'fitted', \
    '' index drive using 1:($2 == 1 ? NaN : $5) with points pointtype 7 linecolor '#c0392b' title 'held out', \
    '' index drive using 1:4 with lines linewidth 2 linecolor '#1f6fb2' title 'read, model', \
    '' index drive using 1:($2 == 1 ? $3 : NaN) with points pointtype 4 linecolor '#1f6fb2' title 'fitted', \
    '' index drive using 1:($2 == 1 ? NaN : $3) with points pointtype 5 linecolor '#1f6fb2' title 'held out'
}
unset multiplot
