# Tables for terminals, and HTML pages with charts.
$(call library,bench/report)
$(call glue,bench/report)
$(call objects,bench/report): $(wildcard $(CHART_JS)) bench/report/page.js bench/report/page.css
