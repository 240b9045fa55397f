"""What people read: the HTML report, a site's workbook, and figures.

index.html holds the list of devices with their verdicts. Curves and histories are in data files,
each for one chunk of devices, which a page loads when it needs them. The scripts in assets/ build
the fleet, site and device pages from these in the browser.
"""
