"""What any page may be built from. It knows no model. A page is a list of blocks; the templates decide how each looks.

Read in this order:

1. `blocks`, `pages`, `dashboard`, `terms`: the pieces of a page, the user's choices, and how a study presents itself.
2. `charts`, `network`, `wording`, `settings`: one look for figures, pictures of grids, numbers and options in words.
3. `clock`, `time_axis`, `over_time`: the reader's time zone, and charts over time.
4. `rendering`, `naming`, `figures`, `listings`, `tags`, `assets`: blocks made ready for the templates.
5. `run_facts`, `differences`, `report`: what any run says of itself, against another, and as one file.
6. `forms`, `form_pages`, `downloads`, `refusals`: forms, files and errors.
"""
