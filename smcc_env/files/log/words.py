"""The words that only logs have, in the languages of day plans."""

# The headings of each column. One in RARER counts only if none of USUAL is there.
USUAL = {
    "step": "step, Schritt, Arbeitsschritt, étape, paso, etapa, шаг, этап, 步骤, 工步, 工序, ステップ, "
    "工程, 단계, 공정",
    "device": "device, unit, machine, equipment, Anlage, Aggregat, Maschine, équipement, appareil, "
    "installation, equipo, máquina, агрегат, установка, оборудование, 设备, 設備, 装置, 설비, 장치",
    "start": "start, start time, started, started at, begin, Beginn, Startzeit, Anfang, début, "
    "heure de début, inicio, hora de inicio, начало, время начала, 开始, 开始时间, 开始时刻, 開始, "
    "開始時刻, 開始時間, 시작, 시작시간, 시작시각",
    "end": "end, end time, ended, ended at, finish, finish time, finished at, Ende, Endzeit, Endezeit, fin, "
    "heure de fin, hora de fin, конец, окончание, время окончания, 结束, 结束时间, 结束时刻, 結束, "
    "結束時間, 終了, 終了時刻, 終了時間, 종료, 종료시간, 종료시각",
}
RARER = {
    "step": "operation, op, stage, Vorgang, Arbeitsgang, Stufe, operación, операция",
    "device": "station, resource, facility, aggregate, work center, work centre, Gerät, poste, unité, "
    "unidad, estación, instalación, 工位, 机组, 号機, 호기",
    "start": "from, start date, start date time, time in, von, desde",
    "end": "to, until, stop, stop time, finished, end date, end date time, time out, bis, hasta, final",
}
ACTUAL = "actual, act, real, Ist, réel, réelle, факт, фактическое, 实际, 实绩, 實際, 実績, 실적, 실제"
"""Marks the times that happened, where a log has the planned ones too."""
PLANNED = "planned, plan, scheduled, Soll, geplant, prévu, previsto, план, 计划, 計画, 予定, 계획, 예정"
STATUS = (
    "status, state, result, outcome, disposition, event, Zustand, Ergebnis, état, statut, estado, статус, "
    "состояние, 状态, 狀態, 状態, 状況, ステータス, 상태"
)

NO_TIME = "n/a, null, none, nil, nan, nat, tbd, k.A., 无, なし, 없음"
RUNNING = (
    "running, still running, runs, in progress, in process, ongoing, active, open, started, processing, "
    "läuft, läuft noch, laufend, aktiv, offen, in Arbeit, in Bearbeitung, en cours, en curso, en proceso, "
    "идёт, в работе, в процессе, выполняется, 进行中, 处理中, 运行中, 未结束, 進行中, 処理中, 実行中, "
    "진행중, 처리중"
)
NOT_STARTED = (
    f"{PLANNED}, not started, not yet started, not yet, upcoming, nicht begonnen, "
    "nicht gestartet, prévue, planifié, à venir, planificado, programado, запланировано, "
    "не начато, 未开始, 未着手, 未開始, 미시작"
)
WAITING = "pending, queued, waiting, wartet, en attente, pendiente, ожидание, 待处理, 等待, 待機, 대기"
"""Beside times, these may be said of a ladle or a sample, and not of the step."""
DONE = (
    "ok, done, finished, complete, completed, ended, closed, good, normal, fertig, beendet, erledigt, "
    "abgeschlossen, i.O., terminé, terminée, fini, terminado, finalizado, completado, завершено, выполнено, "
    "готово, 完成, 已完成, 结束, 正常, 完了, 終了, 완료, 종료, 정상"
)
YES = "yes, y, x, 1, true, ja, j, wahr, oui, vrai, sí, да, 是, はい, 예"
NOT = "not, no, never, nicht, kein, keine, non, pas, sin, не, нет, 未, 不, 无, なし"

# What befell a charge, a step or a device. The SHORT words have other meanings outside a status.
LOST = (
    "scrapped, remade, re-made, made again, remelted, re-melted, verschrottet, Ausschuss, verworfen, "
    "rebuté, rebutée, ferraillée, refaite, desechada, desechado, achatarrada, забракована, брак, 报废, "
    "判废, 回炉, 重炼, 報廢, 廃棄, 屑化, 再溶製, 폐기"
)
LOST_SHORT = (
    "scrap, reject, rejected, abort, aborted, abandoned, discarded, dumped, lost, returned, cancel, remake, "
    "remelt, redo, Schrott, abgebrochen, Abbruch, rebut, rechazada, rechazado, chatarra, スクラップ, 스크랩"
)
SKIPPED = (
    "skipped, omitted, bypassed, übersprungen, ausgelassen, sauté, sautée, omise, omitido, omitida, "
    "пропущен, пропущено, пропущена, 跳过, 省略, スキップ, 생략"
)
SKIPPED_SHORT = "skip, bypass, not needed, not required"
DOWN = (
    "caster down, breakdown, broken down, breakout, out of order, out of service, outage, Störung, Ausfall, "
    "ausgefallen, panne, en panne, avería, авария, поломка, 故障, 停机, 고장"
)
DOWN_SHORT = "down, broken, failed, failure, fault, stopped, maintenance, repair, defekt, Stillstand"
