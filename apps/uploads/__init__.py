"""Files on their way to becoming stored tables.

Read in this order:

1. `importing`: check everything, then store everything.
2. `models`, `services`: the same as a job.
3. `urls`, `views`, `forms`, `wording`, `previews`: the pages, with the readers' questions and what they read.
"""
