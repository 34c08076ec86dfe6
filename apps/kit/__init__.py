"""What any page may be built from. It knows no model. A page is a list of blocks; the templates decide how each looks.

Read in this order:

1. `blocks`, `pages`, `dashboard`, `terms`: the pieces of a page, the user's choices, and how a study presents itself.
2. `charts`, `network`, `wording`: one look for figures, pictures of grids, and numbers in words.
3. `rendering`, `naming`, `figures`, `listings`, `tags`: blocks made ready for the templates.
4. `forms`, `form_pages`, `downloads`, `refusals`: forms, files and errors.
"""
