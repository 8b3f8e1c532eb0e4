"""`{% load gatepost %}`, then `{% gatepost %}` inside the form."""

from django import template
from django.utils.safestring import SafeString, mark_safe

from ....engine import names
from ....guard import DEFAULT_NAME
from ...registry import with_nonce
from .. import conf
from ..forms import GatepostMixin

register = template.Library()


@register.simple_tag(takes_context=True)
def gatepost(
    context: template.Context, form: GatepostMixin | str | None = None, nonce: str = ""
) -> SafeString:
    """`form` is the name of a form in the setting GATEPOST, or a form that has the mixin.

    Left out, it is the template's `form` if that has the mixin: its challenge has to be shown somewhere.
    """
    if form is None:
        usual = context.get("form")
        form = usual if isinstance(usual, GatepostMixin) and not usual._gatepost_asked else DEFAULT_NAME
    if isinstance(form, GatepostMixin):
        name, posted, question = form.gatepost_name, form.data, form._gatepost_question()
    else:
        request = getattr(context, "request", None)
        name, posted, question = form, request.POST if request else {}, ""
    html = (
        conf.registry().protected_form(name).fields(conf.base(), posted.get(names.TIME_TOKEN, "")) + question
    )
    return mark_safe(with_nonce(html, nonce))
