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


class ErrorSerializer(serializers.Serializer):
    status = serializers.IntegerField()
    message = serializers.CharField()
    problems = ProblemSerializer(many=True)
    questions = QuestionSerializer(many=True)


class ReportSerializer(serializers.Serializer):
    tables = serializers.DictField(child=serializers.IntegerField(), default=dict, help_text="Rows read, by table.")
    notes = ProblemSerializer(many=True, default=list, help_text="What was ignored, assumed or counted.")
    problems = ProblemSerializer(many=True, default=list)
    questions = QuestionSerializer(many=True, default=list, help_text="Choices made by default.")
