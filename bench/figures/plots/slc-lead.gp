# Draws docs/lab/slc-lead.svg. Usage: gnuplot -c slc-lead.gp DATA SVG
set terminal svg size 760,360 font "sans-serif,12" background "white"
set output ARG2
set multiplot layout 1,2 \
  title "lifetime over the fastest of dwa, ust and q-learning, on the held-out set (simulated)"
stats ARG1 using 2 nooutput
set yrange [STATS_records - 0.5:-0.5]
set xtics nomirror
set ytics nomirror
set border 3
set grid ytics linecolor "#dddddd" linetype 1
set arrow from first 1, graph 0 to first 1, graph 1 nohead dashtype 2
set bmargin 5.5
set key at screen 0.5, 0.01 center bottom horizontal maxrows 1
array fills[3] = ["15 % full", "50 % full", "80 % full"]
array colours[3] = ["#0072b2", "#d55e00", "#009e73"]

do for [c = 0:1] {
  set xlabel (c == 0 ? "Throughput, times" : "Write amplification, times")
  if (c == 0) { set logscale x 2; set xrange [0.8:8] } else { unset logscale x; set autoscale x }
  plot for [i = 1:3] ARG1 using 3 * i + c:0:ytic(1) \
    linecolor rgb colours[i] pointtype (2 * i + 3) pointsize 0.6 title fills[i]
  unset key
}
unset multiplot
