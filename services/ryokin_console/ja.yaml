# The Japanese for each text of the templates, by its English.

# Every page
Skip to the content: 本文へ移動
Sections: メニュー
Month: 月次
Review: 保留の確認
Catalog: 料金表
Search: 検索
Supply point, bill, customer id or name: 供給地点・請求番号・お客さま番号・お名前
Read-only: 閲覧専用
The archive: アーカイブ
The invoicing store: 請求ストア
"{store} is away, so this page is not whole.": "{store}に接続できないため、一部の情報を表示できません。"
A store is away: ストアに接続できません
Not found: 見つかりません
That cannot be done: 実行できません
Back to the month: 月次へ戻る
The month before: 前の月
The month after: 次の月
Show: 表示
Previous: 前へ
Next: 次へ

# Shared words
Billing month: 請求月
Supply point: 供給地点
Customer: お客さま
Customer id: お客さま番号
Plan: 契約種別
Period: ご使用期間
Read dates: 検針日
Usage: 使用量
Total: 合計
Tax included: うち消費税等
Fuel adjustment: 燃料費等調整
Special measures: 国の支援（特別措置）
Raw material adjustment: 原料費調整
Renewable levy: 再エネ賦課金
Adjustments: 個別調整
Reason: 理由
When: 日時
Estimated: 推定
Cancelled: 取消
Revision {number}: 第{number}版
"{count} days": "{count}日"
Step: 項目
Value: 値
Standing: 確度
Source: 出典
official: 公表値
reported: 二次情報
assumed: 想定
placeholder: 仮の値

# The month
Billed: 請求済み
Held: 保留
Rejected: 却下
Missing: 未請求
Held, rejected and missing were counted at {time}.: 保留・却下・未請求は {time} 時点の件数です。
Held, rejected and missing are being counted. Load the page again in a while.: 保留・却下・未請求を集計しています。しばらくしてから再読み込みしてください。
What to do next: 次にすること
Review them: 確認する
Nothing here stands in the way. Close the month, which also rates each bill again and compares the stores.: 未処理の項目はありません。月次の締めを実行してください。締めでは、再計算による確認とストア間の照合も行います。
Last closed at {time} by {by}, at {yen}.: 前回の締めは {time}（{by}）、合計 {yen} です。
It was not ready to send.: 送付できない状態でした。
It was ready to send.: 送付できる状態でした。
Services: サービス
Billing: 料金計算
Audit: 監査
Invoicing: 請求
Caught up: 遅れなし
Behind: 遅延
Never started: 未起動
Data lost: データ消失
"{count} reads wait": 処理待ち {count}件
"{count} s behind": "{count}秒の遅れ"
By plan: 契約種別ごとの合計
Bills: 請求
All: 全体

# What stands in a month's way
faults in Redis: Redis の障害
stores not reached: 接続できないストア
reads waiting on the streams: 処理待ちの検針値
held reads: 保留中の検針値
rejected reads: 却下された検針値
contracts with no bill: 請求のない契約
open estimates: 未精算の推定検針
periods whose readings overlap: 指針が重なり二重に請求している期間
bills whose twelve months' demand is not all known: 過去1年の最大需要電力がそろっていない請求
credits that no longer fit their bill: 請求額を超えて引ききれない調整額
obstacles that a person has accepted: 担当者が確認して承認した項目
bills that rest on placeholders: 仮の値で計算した請求
bills that today's contracts and prices would change: 現在の契約・単価と合わない請求
bills on their way to a store: ストアへの反映を待つ請求
differences between the stores: ストア間の不一致
months with no bill at all: 請求が1件もない月
contracts that start during the month, and have no bill yet: 月の途中に始まり、まだ請求のない契約
reads of earlier months that are still held: 保留のままの、前月以前の検針値
gaps between billed periods: 請求期間の抜け
readings that do not follow on: つながらない指針

# Search
Search by supply point, bill id, customer id or part of a name.: 供給地点特定番号、請求番号、お客さま番号、お名前の一部で検索できます。
Nothing was found.: 該当するものはありません。
There are more. Type more of the name or number.: ほかにも該当があります。お名前や番号をもう少し入力してください。
Customers are still being listed. Until then only whole numbers are found.: お客さまの一覧を作成しています。それまでは、供給地点特定番号か請求番号でのみ検索できます。
No contract: 契約なし

# A supply point
Usage by month, in {unit}: 月別の使用量（{unit}）
No period has been billed here yet.: この地点の請求はまだありません。
Contract versions: 契約の履歴
From: 開始日
Through: 終了日
Terms: 契約内容
"{count} meters": メーター {count}個
Direct debit: 口座振替
Large volume: 大口
Levy relief {percent}%: 賦課金減免 {percent}%
Who changed what: 変更の記録
Who: 担当者
What: 内容
Contract: 契約
Rebill: 再計算
Acceptance: 承認
Copy for the archive: 保存記録への再登録
Rebill or adjustment: 再計算・個別調整

# A bill
Statement: 請求書
This revision has been superseded.: この版は訂正されています。
See the latest: 最新の版を見る
"This bill rests on placeholders, and must not be sent:": 仮の値で計算しているため、送付できません：
"{by} released its read at {time}:": "{time} に {by} が検針値を承認しました："
This revision cancels the one before it.: この版は、前の版を取り消すものです。
Why it differs: 増減の理由
Against last month: 前月との差
Against a year ago: 前年同月との差
Prices, contract and days: 単価・契約・日数
Rounding: 端数処理
Difference: 差額
Usage is priced as in the earlier bill. Each other cause is the change at this bill's usage.: 使用量の影響は比較先の月の単価で、そのほかの影響は今回の使用量で計算しています。
This customer has no bill here for last month or a year ago.: この地点には、このお客さまの前月・前年同月の請求がありません。
Lines: 内訳
No step is recorded for this line.: この行の計算過程はありません。
Period, usage and tax: 期間・使用量・消費税
Half hours, in kWh: 30分ごとの使用量（kWh）
Revisions: 版
Read: 検針
Moved to another customer: 名義の変更
Another month's demand: 他の月の最大需要電力

# Review
Held reads: 保留中の検針値
No read is held.: 保留中の検針値はありません。
More than the supply can draw: 契約容量では使えない量です
The readings do not follow on: 指針が前回とつながりません
Earlier demand is unknown: 過去の最大需要電力がわかりません
The billing month is unclear: 請求月を決められません
The gas terms change inside the period: 期間の途中でガスの契約が変わります
A multiplier stands beside finer values: 乗率と30分値・時間帯別の値が併記されています
The read date is in the future: 検針日が未来の日付です
Far more usage than usual: 使用量がふだんより大幅に多いです
Far less usage than usual: 使用量がふだんより大幅に少ないです
The total is above the limit: 請求額が上限を超えています
No contract suits it: 該当する契約がありません
The plan is not in the catalog: 契約種別が料金表にありません
A price is missing: 単価がありません
An index value is missing: 燃料費調整などの値がありません
It needs a placeholder: 仮の値しかありません
It overlaps a billed period: 請求済みの期間と重なります
A bug in rating: 料金計算の不具合です
Highest half hour: 最大の30分値
Limit: 基準値
Previous reading: 前回指針
Reading: 今回指針
Multiplier: 乗率
Register digits: 計器の桁数
Meter number: 計器番号
Maximum demand: 最大需要電力
Power factor: 力率
Previous read date: 前回検針日
Read date: 検針日
Half hour from: 30分値の開始時刻
Its kWh: 正しい kWh
Or the whole usage: または期間全体の使用量
Your name: 担当者名
Mend: 修正
Bill it with other values.: 値を直して請求します。
Release: 承認
Bill it as it is.: このままの値で請求します。
Withdraw: 取下げ
Give it up. The period stays open for another read.: この検針値を使いません。同じ期間の検針値は、あらためて送れます。
The read is mended.: 検針値を修正しました。
The read is released.: 検針値を承認しました。
The read is withdrawn.: 検針値を取り下げました。
That is recorded, but the read is still held.: 記録しましたが、検針値はまだ保留中です。
Nothing was changed.: 何も変更していません。
See its bill: 請求を見る

# Catalog
What {month} lacks: "{month}に足りないもの"
Nothing. Every plan can be billed.: ありません。すべての契約種別を計算できます。
"These plans rest on placeholders, so their reads are held:": 次の契約種別は仮の値しかないため、検針値が保留になります：
Fill in these rows, add them to the layer's indices.csv, and publish it.: 次の行に値を入れてレイヤーの indices.csv に追加し、公開してください。
Plans that cannot be billed: 計算できない契約種別
Yen with tax. The net price is price + adjustment − measure, and the levy comes on top. A plan shows its weakest standing.: 単位は円（税込）です。差引単価は「単価＋調整−支援」で、別に賦課金がかかります。確度は、もっとも低いものを表示しています。
Item: 区分
Basic: 基本料金
Price: 単価
Net: 差引単価
Each figure's standing and source: 各数値の確度と出典
