"""Shapes that many routes answer with."""

from rest_framework import serializers


class ProblemSerializer(serializers.Serializer):
    message = serializers.CharField()
    file = serializers.CharField(allow_blank=True)
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField(allow_blank=True, help_text="A table's column, an option or a request's field.")


class QuestionSerializer(serializers.Serializer):
    key = serializers.CharField(help_text="Send the answer under this name in `answers`.")
    prompt = serializers.CharField()
    choices = serializers.DictField(child=serializers.CharField(), help_text="Labels by answer; empty for free text.")
    default = serializers.CharField(allow_null=True, allow_blank=True, help_text="Null if an answer is needed.")
    preview = serializers.ListField(child=serializers.ListField(child=serializers.CharField(allow_blank=True)))
    file = serializers.CharField(allow_blank=True)
    column = serializers.CharField(allow_blank=True, help_text="The header, if it asks what a column holds.")
    suggested = serializers.CharField(allow_blank=True, help_text="A likely answer, where there is no default.")


class PreviewSerializer(serializers.Serializer):
    table = serializers.CharField(help_text="`profile` or `day_ahead`.")
    timezone = serializers.CharField(help_text="The clock that the times are given on.")
    start = serializers.CharField()
    end = serializers.CharField()
    intervals = serializers.IntegerField()
    minutes = serializers.IntegerField(help_text="The usual step.")
    net_kwh = serializers.FloatField(allow_null=True, help_text="Load less solar output.")
    drawn_kwh = serializers.FloatField(allow_null=True)
    fed_kwh = serializers.FloatField(allow_null=True)
    peak_kw = serializers.FloatField(allow_null=True)
    peak_start = serializers.CharField(allow_null=True)
    filled = serializers.IntegerField(help_text="Intervals that close a gap.")
    mean_price = serializers.FloatField(allow_null=True)
    times = serializers.ListField(child=serializers.CharField(), help_text="Of the first week.")
    values = serializers.DictField(
        child=serializers.ListField(child=serializers.FloatField(allow_null=True)),
        help_text="By column, at those times. Null where a gap begins.",
    )


class ErrorSerializer(serializers.Serializer):
    status = serializers.IntegerField()
    message = serializers.CharField()
    problems = ProblemSerializer(many=True)
    questions = QuestionSerializer(many=True)
    previews = PreviewSerializer(many=True, required=False, help_text="As the suggested answers would read the files.")


class ReportSerializer(serializers.Serializer):
    tables = serializers.DictField(child=serializers.IntegerField(), default=dict, help_text="Rows read, by table.")
    notes = ProblemSerializer(many=True, default=list, help_text="What was ignored, assumed or counted.")
    problems = ProblemSerializer(many=True, default=list)
    questions = QuestionSerializer(many=True, default=list, help_text="Choices made by default.")
    previews = PreviewSerializer(many=True, default=list, help_text="Of a profile and its prices, as they were read.")
