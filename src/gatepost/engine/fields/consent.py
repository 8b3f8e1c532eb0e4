"""Recognises a form's consent sentence from its wording, on the form's first post.

A sentence counts only if nearly all of its words are those of consent notices. That leaves room for a
business's name and none for a pitch, whatever the field is called. The word lists are model-written.
"""

import re

from .settings import MAX_FORM_TEXT
from .vocabulary import bare

# A word is known by its first five letters, which covers most endings in most languages.
_STEM = 5
_MOST_UNKNOWN = 0.3
_NAME_WORDS = 5

_CUE = re.compile(
    bare(
        r"consent|agree|accept|authori[sz]|acknowledg|permission|privacy|opt.?(?:in|out)|unsubscribe|\bstop\b"
        r"|rates|terms|personal (?:data|inform)|(?:may|can|to) (?:\w+ )?(?:text|call|contact|e-?mail|send) me"
        r"|\b(?:sign|keep|send|add|text|e-?mail|contact) me\b"
        r"|\bi(?: would|.d)? (?:like|want|wish) to (?:receive|hear)"
        r"|(?:no longer|not|n.t) (?:wish|want) to (?:receive|hear|be)|no longer wish|remove me"
        r"|(?:attorney|lawyer|solicitor).client"
        r"|happy (?:to|for)|\bi (?:confirm|understand|certify)|\byour (?:data|details|information)|recaptcha"
        r"|einverst|einwillig|willige|stimme|akzeptier|datenschutz|widerruf|abmeld|erhalten|autoris|autoriz"
        r"|confidentialit|desinscri|desabonn|acepto|privacid|aceito|concordo|accett|acconsent|akkoord"
        r"|toestemming|afmeld|godkann|samtyck|samtykk|zgod|akceptuj|souhlas|kabul|onayl|izin ver|kvkk"
        r"|соглас|соглаш|принимаю|згод|أوافق|الخصوصية"
    )
)
_KNOWN = frozenset(
    word[:_STEM]
    for word in bare("""
    a about above accept accordance according accurate acknowledge address addresses advice affiliates after
    age agents agree agreement all allow also am an and answer any anyone anything anytime applicable
    application apply appointment appointments are artificial as assistance at authorise autodialed autodialer
    automated automatic back be been behalf being below booking both box by call calls can cancel care carrier
    certify change charges check checking choose click clicking collect collected collection communications
    company complete concerning condition conditions confirm confirmation consent contact contacted continue
    cookie cookies correct customer d data date deal deals delete delivered described details dialing
    disclosure do does don e each either electronic else email emails end enquiry enter entered events every
    express find follow for form frequency from further future gave gdpr get give given goods google handle
    handled happy has have having hear held help here hereby hold hours how i if in including information
    informed inquiry into is it its keep kept know later latest law learn legal let like line link list ll
    longer ltd m made mail mailing manage marketing may me means message messages messaging might mind mobile
    month monthly more msg msgs my name necessary needed never news newsletter no not notice notifications
    number obligation occasional occasionally of off offers ok okay old on once only opt or order other our
    out outlined over own participate parties partners party pass per permission personal phone please policy
    posted prefer preferences prerecorded privacy process processed processing products promotional promotions
    protected protection provide provided providing purchase purpose purposes query question quote rates re
    reach read recaptcha receive receiving record recorded recurring regarding regulation related relevant
    reminders remove removed replies reply replying representative request required respect respond response
    retain review revoke right rights s safe save secure see sell send sending sent service services set share
    shared sign signing site sms so sold solely spam special standard stated statement stop storage store
    stored storing subject submission submit submitted submitting subscribe such supplied system t take team
    technology telephone terms text texting texts than that the their them these they third this those through
    tick ticking time times tips to touch transactional true under understand understood unsubscribe until up
    updates us use used using varies vary ve via view voice want we website week weekly what when whenever
    where whether which who will wish with withdraw within without would written years yes you your attorney
    client confidential constitute create lawyer relationship simply solicitor support word access add alerts
    amazing announcements arrivals bargains best club code codes competitions coupon coupons course daily
    delivery discount discounts early ensure exciting exclusive first free fresh friday gift giveaways great
    ideas inbox insider inspiration interested invitations invites join just launches limited love lovely
    member members miss new next occasion others percent plus priority purchases rewards sale sales savings
    seasonal selected shipping shop stay straight subscriber subscription thank thanks today treat trends
    upcoming vip voucher vouchers welcome win happily handy useful

    ab abmelden absenden akzeptiere an anfrage angaben auf aus bearbeitung beantwortung bedingungen bei bin
    bitte damit das dass daten datenschutz dem den der des die diese dieser dieses dritte durch ein eine
    einverstanden einwilligung elektronisch erhalten erhoben erklare es formular formulars fur gelesen gemass
    genommen genutzt gespeichert habe hiermit hinweis ich ihre im informationen ja jederzeit kann kenntnis
    konnen kontakt kontaktaufnahme mein meine meiner mich mir mit mochte nach nicht nur oder personenbezogenen
    ruckfragen sich sie speicherung stimme telefon uber um und verarbeitet verwendet von weitergegeben werden
    widerrufen willige wir wird zu zukunft zum zur zweck agb abbestellen abonnieren abonniere aktionen
    aktuelle angebote anmelden bestellung einen erste exklusive gerne gewinnspiele gratis gutschein gutscheine
    informiert kostenlos melden moglich neuheiten neuigkeiten produkte rabatt rabatte regelmassig schicken
    senden sichern sonderangebote unsere werbung wochentlich

    accepte afin ai au autorise aux avec cadre ce ces cette cochant confidentialite conformement conservees
    consens dans de demande des desinscrire donnees du en envoyant et etre exploitees formulaire generales j
    je l la le les lu ma mes moment mon ou oui par personnelles peux politique pour que qui recevoir
    recontacter repondre saisies soient soumettant souhaite sur tout traitement un une utilisees vos votre
    vous abonner abonnez actualites bons commande desabonner exclusives gratuite inscrire inscris inscrivez
    lettre livraison meilleures moi nos notre nouveautes offres plans pouvez premiere profiter promos
    reduction reductions remises speciales veux

    acepto al aviso autorizo comerciales comunicaciones con condiciones consulta datos del doy el enviar este
    formulario he las leido los mi mis para personales politica por privacidad puedo recibir responder se si
    solicitud su sus terminos tratamiento uso y aceito ao armazenamento as com concordo contato da dados dos
    em li meus minha o os pessoais receber sim termos accetto acconsento ai alla dati dei della di dichiaro
    fini ho il informativa letto miei preso regolamento richiesta ricevere sensi sulla trattamento visione
    baja boletin correo cualquier darme descuentos deseo especiales exclusivas momento noticias novedades
    nuestro ofertas primera promociones quiero suscribirme suscribete vuestro assinar descontos desejo
    novidades promocoes qualquer quero desidero esclusive iscrivermi iscrivimi novita offerte promozioni
    sconti voglio

    aanvraag akkoord dat deze dit een ga gebruikt geef gegevens gelezen heb het ik met mijn om ontvangen op
    opgeslagen te toestemming van verwerking voor voorwaarden wil worden att av behandling godkanner jag jeg
    lagras med mina mine och og personuppgifter samtycker till villkoren akceptuje celu danych do moich na
    odpowiedzi osobowych polityke prywatnosci przetwarzanie przez regulamin sie w wyrazam z zapoznalem zgode
    zgodnie osobnich souhlasim udaju zpracovanim aydinlatma ediyorum gizlilik islenmesini izin kabul
    aanbiedingen acties exclusieve graag inschrijven kortingen me mij nieuws nieuwsbrief schrijf erbjudanden
    fa nyhetsbrev vill chce informacje oferty otrzymywac promocje rabaty specjalne tak zapisz mnie ano chci
    dostavat nabidky novinky slevy almak bulten evet firsat indirim istiyorum kampanya kapsaminda kisisel kvkk
    metnini okudum onayliyorum ve verilerimin veriyorum

    в вы даю данных и кнопку конфиденциальности моих на нажимая обработку ознакомлен отправить персональных
    политикой получение принимаю рассылки с свое своих согласен согласие соглашаюсь соответствии условия я
    акции акциях новости о подписаться получать предложения скидки специальные хочу эксклюзивные даних згоду
    обробку أوافق على سياسة الخصوصية الشروط والأحكام معالجة بياناتي الشخصية و
    """).split()
)
_CUE_UNSPACED = re.compile("同意|承諾|동의")
_UNSPACED = re.compile("[\u3041-\u30ff\u3400-\u9fff\uac00-\ud7af]")
_KNOWN_UNSPACED = re.compile(
    "個人情報|取り?扱い?|保護方針|プライバシー|ポリシー|利用規約|利用|同意|承諾|送信|確認|上記|内容|"
    "当社|弊社|回答|返信|目的|"
    "メルマガ|マガジン|ニュースレター|キャンペーン|クーポン|セール|お得|情報|最新|限定|特典|割引|特別|新商品|"
    "希望|登録|購読|受け?取|案内|解除|停止|無料|会員|お知らせ|入力|"
    "订阅|訂閱|优惠券?|優惠|促销|促銷|折扣|活动|活動|资讯|資訊|信息|邮件|郵件|电子报?|電子報?|通讯|新闻|新品|独家|"
    "特价|营销|推广|愿意|願意|获取|收到|发送|取消|退订|随时|隨時|免费|会员|[给給是想要请可以们你贵司]|"
    "連絡|保存|問い?合わ?せ|フォーム|メール|配信|[\u3041-\u309f]|私|上|"
    "个人信息|個人資料|隐私|隱私權?|政策|条款|條款|协议|"
    "用户|服务|阅读|閱讀|处理|收集|使用|接收|提交|联系|回复|咨询|本人|[我已并並和及与的即您]|"
    "개인정보|수집|이용|처리|방침|약관|동의|합니다|[및에을를]"
)
_SENTENCE = re.compile(r"(?<=[.!?])\s+|(?<=[。！])|\n")
_WORD = re.compile(r"[^\W\d_]+")
WAY_TO_ANSWER = re.compile(r"://|www\.|@|\w\.[a-z]{2,}\b|\d[\d ().-]{7}")
_PHONE_OR_MAILBOX = re.compile(r"\+?\d[\d ().-]{6,18}\d|[\w.+-]{1,64}@[\w-]+(?:\.[\w-]+)+")
_LINK_TO_TERMS = re.compile(
    r"https?://[\w.-]{1,80}/(?:[\w-]{1,20}/){0,2}"
    r"(?:privac|terms|tos\b|legal|gdpr|datenschutz|agb|confidentialit|mentions|politi)[\w-]{0,30}(?:\.\w{3,4})?"
)
_WAY_OUT = re.compile(r"\b(?:stop|opt.?out|unsubscribe|withdraw|widerruf|abmeld|desinscri|desabonn)")
_OFFER = re.compile(r"\b(?:offer|deal|promot|market|special|product|services|angebot|offre)")


def is_consent(text: str) -> bool:
    """Whether the whole text is a consent notice."""
    return len(text) <= MAX_FORM_TEXT and _is_consent(text)


def without_consent(text: str) -> str:
    """The text without those of its sentences that are consent notices."""
    if len(text) > MAX_FORM_TEXT:
        return text
    if _is_consent(text):
        return ""
    return " ".join(sentence for sentence in _SENTENCE.split(text) if not _is_consent(sentence))


def _is_consent(text: str) -> bool:
    return bool(_CUE_UNSPACED.search(text) or _CUE.search(bare(text))) and is_in_notice_words(text)


def is_in_notice_words(text: str) -> bool:
    """Whether the text has hardly any words but those of notices. It need not consent to anything."""
    if len(text) > MAX_FORM_TEXT:
        return False
    if _UNSPACED.search(text):
        rest = "".join(_WORD.findall(_KNOWN_UNSPACED.sub("", text)))
        return len(rest) <= min(12, len(text) * _MOST_UNKNOWN) and not WAY_TO_ANSWER.search(text)
    plain = bare(text)
    if not _OFFER.search(plain):
        # A notice that offers nothing may say where its terms are, and where to opt out.
        text = _LINK_TO_TERMS.sub(" ", text)
        text = _PHONE_OR_MAILBOX.sub(" ", text) if _WAY_OUT.search(plain) else text
    if WAY_TO_ANSWER.search(text):
        return False
    unknown: set[str] = set()
    names: set[str] = set()
    for sentence in _SENTENCE.split(text):
        words = _WORD.findall(sentence)
        strange = [word for word in words if bare(word)[:_STEM] not in _KNOWN]
        names.update(word for word in strange if word[0].isupper())
        lower = [word for word in strange if not word[0].isupper()]
        # A name needs a sentence around it.
        if len(lower) > len(words) * _MOST_UNKNOWN or 2 * len(strange) > len(words):
            return False
        unknown.update(lower)
    return len(names) <= _NAME_WORDS and len(unknown) <= 2 + len(text) // 100
