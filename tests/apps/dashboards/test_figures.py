import json

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from apps.dashboards.figures import plain_figure, script_json
from apps.dashboards.kit.charts import figure

NAME, SHOWN = "<b>A & B</b>\nC", "&lt;b&gt;A &amp; B&lt;/b&gt;<br>C"


def drawn(made):
    return json.loads(script_json(plain_figure(made)))


def test_every_string_of_a_figure_is_escaped_but_its_templates():
    data = np.array([[NAME, 1]], dtype=object)
    bar = go.Bar(x=pd.Series([NAME]), y=[1], name=NAME, text=np.array([NAME]), customdata=data)
    sent = drawn(figure(NAME, "", bar.update(hovertemplate="%{text}<extra></extra>"), annotations=[{"text": NAME}]))
    trace, layout = sent["data"][0], sent["layout"]
    assert trace["x"] == trace["text"] == [SHOWN]
    assert trace["customdata"] == [[SHOWN, 1]]
    assert trace["name"] == layout["xaxis"]["title"]["text"] == layout["annotations"][0]["text"] == SHOWN
    assert trace["hovertemplate"] == "%{text}<extra></extra>"


def test_a_figure_may_be_a_plain_dictionary_with_gaps_in_it():
    sent = drawn({"data": [{"x": pd.Index([NAME, "b"]), "y": np.array([1.0, np.nan])}]})
    assert (sent["data"][0]["x"], sent["data"][0]["y"]) == ([SHOWN, "b"], [1.0, None])
    assert sent["layout"]["height"] == 360


def test_the_json_cannot_close_its_script_element():
    assert "<" not in script_json({"hovertemplate": "</script><!--"})
