"""The words of day plans in English, German, French, Spanish, Russian, Chinese, Japanese and Korean."""

# The headings of each column. One in PLAIN counts only if none of USUAL is there, and RARER comes last.
USUAL = {
    "cast": "cast, 浇次",
    "caster": "caster, continuous caster, casting machine, cc, ccm, 连铸机, 铸机",
    "charge": "charge, heat, 炉次, 炉",
    "cast_start": "cast start, cast start time, casting start, casting start time, 开浇时间, 开浇时刻, "
    "计划开浇时间",
    "route": "route, routing, process route, path, process path, 工艺路径, 工艺路线, 路径",
    "casting_time": "casting time, casting, cast time, casting duration, casting minutes, casting min, "
    "casting time min, 浇铸时间, 浇注时间, 浇铸时长, 浇铸周期",
    "processing": "processing, processing time, processing times, 处理时间, 加工时间",
    "date": "date, cast date, start date, 日期, 开浇日期",
    "position": "position, pos, position in cast, position in sequence, cast position, casting position, "
    "casting order, casting sequence, pouring order, order in cast, sequence in cast, seq in cast, "
    "heat in cast, heat in sequence, heat order, heat sequence, heat seq, charge order, charge sequence, "
    "Reihenfolge, Gießreihenfolge, Gießfolge, ordre de coulée, rang, posición, orden de colada, позиция, "
    "порядок, порядок разливки, номер в серии, № в серии, 顺序, 顺序号, 順序, 炉序, 炉序号, 浇铸顺序, "
    "浇注顺序, 浇次内顺序, 浇次内序号, 炉次顺序, 順番, 鋳造順, 鋳込順, 連々順, 순서, 주조순서",
}
PLAIN = {"cast": "sequence, cast sequence", "cast_start": "start, start time"}
RARER = {
    "cast": "seq, Sequenz, Gießsequenz, secuencia, серия, 澆次, キャスト, 캐스트",
    "caster": "Gießanlage, Stranggießanlage, Stranggussanlage, Gießmaschine, coulée continue, "
    "machine de coulée, mcc, colada continua, máquina de colada, МНЛЗ, УНРС, 連鑄機, 連鋳機, 連続鋳造機, "
    "연주기",
    "charge": "melt, Schmelze, Schmelzen, Chargen, coulée, colada, плавка, плавки, 爐次, チャージ, ヒート, "
    "차지, 히트",
    "cast_start": "planned start, Gießbeginn, Gießstart, Beginn, Startzeit, début, début de coulée, "
    "heure de début, inicio, inicio de colada, hora de inicio, начало, начало разливки, время начала, "
    "开始时间, 開澆時間, 鋳造開始, 鋳造開始時刻, 鋳込開始, 開始時刻, 開始時間, 주조시작, 주조시작시간, "
    "주조시작시각, 시작시간, 시작시각",
    "route": "Prozessweg, Prozessroute, Behandlungsweg, gamme, parcours, itinéraire, ruta, маршрут, "
    "工藝路徑, 工程, 経路, 通過工程, ルート, 경로, 공정, 공정경로",
    "casting_time": "Gießzeit, Gießdauer, durée de coulée, temps de coulée, tiempo de colada, "
    "duración de colada, время разливки, длительность разливки, 澆鑄時間, 鋳造時間, 鋳込時間, 주조시간",
    "processing": "Behandlungszeit, Behandlungszeiten, temps de traitement, tiempo de proceso, "
    "время обработки, 処理時間, 처리시간",
    "date": "Datum, fecha, дата, 日付, 날짜, 일자",
}
END = "end, end time, cast end, casting end, casting end time"
"""Headings of the time at which a charge is poured, which gives a casting time that has no column."""
DUE = "due, due at, due time, due date, fällig, échéance, vencimiento, срок, 交货期, 交期, 納期, 납기"
"""Headings of the time at which a charge should be poured, which only `smcc plan` reads."""
NAMED = ("cast", "caster", "charge")
"""The columns whose headings may have a word for "number" before or after them."""
NUMBER = "id, no, nr, number, name, Nummer, n°, numéro, номер, 号, 编号, 號, 番号, 번호"

TIME = (
    "time, duration, processing, processing time, treatment time, Zeit, Dauer, Behandlungszeit, temps, "
    "durée, tiempo, duración, время, длительность, 时间, 时长, 周期, 处理时间, 時間, 処理時間, 시간, 처리시간"
)
TYPES = (
    "LD, BOF, converter, Konverter, convertisseur, convertidor, конвертер, 转炉, 轉爐, 転炉, 전로",
    "LF, ladle furnace, Pfannenofen, four poche, horno cuchara, печь-ковш, 钢包炉",
    "CC, CCM, caster, 连铸",
)
"""The names of the usual types. Where a plant has a type of one such name, the others mean it too."""
COUNTER = (
    "order, seq, sequence, cast sequence, no, nr, n°, №, number, index, rank, lfd Nr, Folge, ordre, orden, "
    "п/п, № п/п, 序号, 序號, 次序, 連番, 順, 순번, 번호"
)
"""Headings of numbers that may give the casting order, or may only count rows."""
IGNORE = "ignore, ignored"

TOTAL = (
    "total, totals, subtotal, subtotals, sum, count, average, mean, Summe, Zwischensumme, Gesamt, "
    "Gesamtsumme, Insgesamt, Ergebnis, Gesamtergebnis, Teilergebnis, Anzahl, Mittelwert, totaux, somme, "
    "moyenne, totales, suma, promedio, итог, итого, всего, сумма, среднее, 合计, 总计, 小计, 共计, 汇总, "
    "平均, 合計, 總計, 総計, 小計, 集計, 합계, 소계, 총계, 요약, 평균"
)
COUNTED = (
    "heat, heats, charge, charges, Schmelze, Schmelzen, Chargen, coulée, coulées, colada, coladas, плавка, "
    "плавки, плавок, 炉, 炉次, 爐, チャージ, ch, 차지, 개"
)
TO_OR_AND = "to, and, bis, und, à, et, al, y, до, по, и, 至, 到"
"""The words between two ids that make a range or a list of them."""
UNIT = "unit, units, text, Einheit, Uhr, unité, unidad, ед изм, 单位, 單位, 単位, 단위"
DITTO = "\", 〃, ″, „, '', -\"-, -//-, ditto, dito, dto., idem, то же, 同上, 상동"
CANCELLED = (
    "cancelled, canceled, deleted, storniert, gestrichen, entfällt, annulé, annulée, cancelado, cancelada, "
    "anulado, anulada, отменена, отменено, отмена, 取消, 已取消, 作废, 中止, キャンセル, 취소"
)
