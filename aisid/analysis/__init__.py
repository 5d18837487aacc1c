"""From a recording to its verdict, in four steps: `spikes`, `average`, `site` and `verdict`.

The modules beside those folders are tools that several steps use. Nothing here prints, or touches
a file.
"""
