# Draws docs/lab/slc-claim.svg. Usage: gnuplot -c slc-claim.gp DATA SVG
set terminal svg size 760,320 font "sans-serif,12" background "white"
set output ARG2
set multiplot layout 1,2 title "q-learning against dwa and ust (simulated; bars span the seeds)"
set xlabel "Fill at the start, %"
set xrange [-5:95]
set xtics (0, 30, 60, 75, 90) nomirror
set ytics nomirror
set border 3
set grid ytics linecolor "#dddddd" linetype 1
set key at graph 0, first 72 top left Left reverse
array localities[3] = ["20 % (even)", "80 %", "95 %"]
array colours[3] = ["#0072b2", "#d55e00", "#009e73"]

do for [c = 3:6:3] {
  set ylabel (c == 3 ? "Change in throughput, %" : "Change in write amplification, %")
  plot for [i = 1:3] ARG1 index (i - 1) using ($2 + i - 2):c:c + 1:c + 2 with yerrorlines \
      linecolor rgb colours[i] pointtype (2 * i + 3) pointsize 0.6 title "Locality ".localities[i], \
    (c == 3 ? 77.6 : -20.3) linecolor "black" dashtype 2 title "Reported"
  unset key
}
unset multiplot
