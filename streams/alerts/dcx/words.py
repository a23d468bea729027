"""The headline, description and instruction of a DCX alert."""

from collections.abc import Sequence

from streams.alerts.dcx import lifecycle, places
from streams.alerts.dcx.record import Record
from streams.alerts.event import Action, Area, Text
from streams.alerts.meaning import Part
from streams.alerts.wording import fill, join, jst_time, listing, sentences, text
from streams.signals.qzss.dcx_values import PREFECTURES

_SERVICES = {
    "l_alert": text("Lアラート", "L-Alert"),
    "j_alert": text("Jアラート", "J-Alert"),
    "local_government": text("自治体情報", "Local government alert"),
    "overseas": text("海外情報", "Overseas alert"),
    "unknown": text("発信元不明の情報", "Unattributed alert"),
}
_ACTIONS = {
    "UPDATE": text("（更新）", "update"),
    "CANCEL": text("（取消）", "cancelled"),
    "ALL_CLEAR": text("（解除）", "all clear"),
}
_MISSILE_STAGES: dict[int | None, Text] = {
    128: text("ミサイル発射", "Missile launched"),
    129: text("ミサイル通過", "Missile has passed"),
    130: text("ミサイルは海に落下", "Missile fell into the sea"),
    131: text("ミサイルは飛来せず", "Missile not heading for Japan"),
    132: text("ミサイル 直ちに避難", "Missile, take shelter immediately"),
    133: text("ミサイル迎撃 避難を継続", "Missile intercepted, stay sheltered"),
    134: text("ミサイル落下 避難を継続", "Missile has fallen, stay sheltered"),
    135: text("ミサイルは国内に落下せず", "Missile will not fall on Japan"),
}
_THREATS = {
    1: text("生命や財産に危険が及ぶ可能性があります", "Possible threat to life or property"),
    2: text("生命や財産に重大な危険があります", "Significant threat to life or property"),
    3: text("生命や財産に極めて重大な危険があります", "Extraordinary threat to life or property"),
}
_DURATIONS = {
    1: text("6時間未満", "under 6 hours"),
    2: text("6〜12時間", "6 to 12 hours"),
    3: text("12〜24時間", "12 to 24 hours"),
}
# In Japanese, the values of the other hazard details say what they measure.
_QUANTITIES = {
    "D1": "マグニチュード",
    "D3": "震央の方位",
    "D4": "震央までの距離（長半径の倍数）",
    "D26": "人口10万人あたりの感染者数",
    "D27": "騒音",
    "D30": "原子力事象の尺度",
    "D31": "化学物質の種類",
    "D35": "感染症",
    "D36": "台風の階級",
}
_VERBS = {
    1: ("{0}に留まってください", "Stay {1} {0}"),
    2: ("{0}へ向かってください", "Move to {0}"),
    3: ("{0}から離れてください", "Keep away from {0}"),
}
_PLACES = {
    1: ("頑丈なものの下や中", "in", "the shelter of a solid structure"),
    2: ("3階以上", "on", "the third floor or higher"),
    3: ("地下", "in", "a place underground"),
    4: ("山", "on", "the mountain"),
    5: ("水場", "by", "the water"),
    6: ("工場など化学物質を扱う建物", "in", "any building where chemicals are handled"),
    7: ("崖など崩れやすい場所", "by", "cliffs and places that may collapse"),
}
# Real L-Alerts have come with a hazard and a town, and nothing else.
_ASK_THE_TOWN = text(
    "自治体の避難情報を確認し、その指示に従ってください",
    "Check the local authorities' evacuation information, and follow it",
)
_DOUBT = text("（テストの可能性あり）", "(possibly a test)")


def headline(part: Part, values: Record, action: Action, areas: Sequence[Area]) -> Text:
    service = _SERVICES[part.category]
    if _in_doubt(part):
        service = join([service, _DOUBT], "", " ")
    # A second ellipse is only a place to leave, which the instruction names.
    where = _where(areas if part.category == "j_alert" else areas[:1], limit=4)
    if part.category == "overseas":
        where = join([values["country"]["name"], where], " ", ", ")
    what = join([service, _ACTIONS.get(action)], "", " ")
    topic = join([_topic(part, values, action), where], " ", " - ")
    return join([what, topic], " ", ": ")


def description(part: Part, values: Record, action: Action, areas: Sequence[Area]) -> Text:
    lines: list[Text | None] = []
    if action == "CANCEL":
        lines.append(text("先の情報は誤報のため取り消されました", "The earlier alert was false"))
    elif action == "ALL_CLEAR" and part.category == "j_alert":
        lines.append(text("避難の呼びかけは解除されました", "The call to shelter is lifted"))
    elif action == "ALL_CLEAR":
        lines.append(text("この情報は解除されました", "This alert has ended"))
    else:
        lines += _outlook(part, values)
    if areas:
        lines.append(fill("対象地域：{}", "Where: {}", _where(areas)))
    if values["provider"]["code"]:
        lines.append(fill("発信元：{}", "Sent by: {}", values["provider"]["name"]))
    return sentences(lines)


def instruction(part: Part, values: Record, action: Action) -> Text:
    # An ending may repeat the fields of the alert, whose orders no longer hold.
    if action in lifecycle.ENDINGS and not (action == "ALL_CLEAR" and part.category == "j_alert"):
        return text()
    lines = _as_sentence(part) or [each["name"] for each in values["instructions"]]
    if ellipse := values["additional_ellipse"]:
        leave = part.fields["evacuation_direction"] == places.LEAVE
        templates = (
            ("{}から離れてください", "Leave the {}")
            if leave
            else ("{}へ向かってください", "Head for the {}")
        )
        name = places.ellipse_name(ellipse)
        lines.append(fill(*templates, text(name["ja"], name["en"][0].lower() + name["en"][1:])))
    if not lines and part.category in ("l_alert", "local_government"):
        lines = [_ASK_THE_TOWN]
    return sentences(lines)


def _as_sentence(part: Part) -> list[Text]:
    """The library joins a verb and a place as two words: "Stay. 3rd floor or higher."."""
    verb, place = divmod(lifecycle.japanese_instruction(part.fields) or 0, 256)
    if verb not in _VERBS or place not in _PLACES:
        return []
    ja, preposition, en = _PLACES[place]
    return [fill(*_VERBS[verb], text(ja, en), text("", preposition))]


def _in_doubt(part: Part) -> bool:
    return not part.drill and lifecycle.mentions_test(part.fields)


def _topic(part: Part, values: Record, action: Action) -> Text:
    stage = _MISSILE_STAGES.get(lifecycle.japanese_instruction(part.fields))
    if stage and part.category == "j_alert" and action != "CANCEL":
        return stage
    hazard: Text = values["hazard"]["name"]
    return hazard if part.fields["hazard"] else text("災害種別の指定なし", "Unspecified hazard")


def _where(areas: Sequence[Area], limit: int | None = None) -> Text:
    if len(areas) == len(PREFECTURES):
        return text("全国", "All of Japan")
    return listing([area["name"] for area in areas], limit, "か所")


def _outlook(part: Part, values: Record) -> list[Text | None]:
    lines = [_THREATS.get(part.fields["severity"])]
    if _in_doubt(part):
        doubt = text(
            "実際の情報として配信されましたが、テストを示す内容を含みます",
            "It was sent as a real alert, but part of it says that it is a test",
        )
        lines.insert(0, doubt)
    if values["onset_at"]:
        lines.append(fill("開始：{}", "Onset: {}", jst_time(values["onset_at"])))
    if duration := _DURATIONS.get(part.fields["duration"]):
        lines.append(fill("継続時間：{}", "Duration: {}", duration))
    if center := values["hazard_center"]:
        lines.append(fill("災害の中心：{}", "Centre of the hazard: {}", places.position(**center)))
    for detail in values["hazard_details"]:
        english = detail["quantity"].replace("_", " ").capitalize()
        quantity = text(_QUANTITIES.get(detail["field"], ""), english)
        lines.append(join([quantity, detail["value"]["name"]], "：", ": "))
    if (second := values["secondary_ellipse"]) and second["instruction"]:
        advice = second["instruction"]["name"]
        lines.append(fill("第2の区域（図示なし）：{}", "In a second area, not drawn: {}", advice))
    return lines
