load 'by-burst.gp'
set title 'Flash pages used beside bursts, emulated: mean and range of two seeds'
set ylabel 'pages used, %'
set yrange [0:105]
arms = 'fd write-point'
colours = '#1f6fb2 #e69f00'
reported = '90 65'
plot for [n = 1:2] rows_of(word(arms, n)) using ($2 * 1.02**(2 * n - 3)):3:4:5 \
    with yerrorlines linewidth 2 pointtype 7 pointsize 0.5 linecolor rgb word(colours, n) title word(arms, n), \
  for [n = 1:2] real(word(reported, n)) dashtype 2 linecolor rgb word(colours, n) title word(arms, n).', as reported'
