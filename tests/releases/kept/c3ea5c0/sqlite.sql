BEGIN TRANSACTION;
CREATE TABLE account_links (
	account TEXT NOT NULL, 
	code TEXT NOT NULL, 
	PRIMARY KEY (account), 
	UNIQUE (code)
);
INSERT INTO "account_links" VALUES('Flat 3','HE6CWciNN7mdF4595mlYDg');
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0007');
CREATE TABLE audit (
	id INTEGER NOT NULL, 
	at DOUBLE NOT NULL, 
	operator TEXT NOT NULL, 
	address TEXT NOT NULL, 
	action TEXT NOT NULL, 
	detail TEXT NOT NULL, 
	status INTEGER NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "audit" VALUES(1,1772452800.0,'API token','127.0.0.1','PUT /api/v1/tags/TAG','{"name":"Bjørn O''Hara","expires_at":"2026-06-26T05:46:40Z"}',200);
INSERT INTO "audit" VALUES(2,1772452800.0,'API token','127.0.0.1','PUT /api/v1/tags/DRIVER','{"name":"Bjørn O''Hara","expires_at":"2026-06-26T05:46:40Z"}',200);
INSERT INTO "audit" VALUES(3,1772452800.0,'API token','127.0.0.1','PUT /api/v1/tags/DRIVER','{"account":"Flat 3"}',200);
INSERT INTO "audit" VALUES(4,1772452800.0,'API token','127.0.0.1','POST /api/v1/accounts/Flat 3/link','',200);
INSERT INTO "audit" VALUES(5,1772452800.0,'API token','127.0.0.1','PUT /api/v1/tags/LOST','{"status":"blocked"}',200);
INSERT INTO "audit" VALUES(6,1772452800.0,'API token','127.0.0.1','DELETE /api/v1/habits/LOST','',204);
INSERT INTO "audit" VALUES(7,1772452800.0,'API token','127.0.0.1','PUT /api/v1/sites/lot/circuits/main/limit','{"limit_a":240,"limit_kw":160,"until":"2026-03-03T12:00:00Z"}',200);
INSERT INTO "audit" VALUES(8,1772452800.0,'API token','127.0.0.1','PUT /api/v1/sites/lot/prices','{"items":[{"start":"2026-03-02T12:00:00Z","end":"2026-03-02T12:15:00Z","per_kwh":-0.25}]}',204);
INSERT INTO "audit" VALUES(9,1772452827.0,'API token','127.0.0.1','PUT /api/v1/operators/kim','{"role": "admin", "new_login": true}',204);
INSERT INTO "audit" VALUES(10,1772452827.0,'API token','127.0.0.1','POST /api/v1/tokens','{"name":"wall","role":"viewer"}',201);
INSERT INTO "audit" VALUES(11,1772452827.0,'API token','127.0.0.1','PUT /api/v1/chargers/V16/password','(withheld: it may hold a password)',200);
INSERT INTO "audit" VALUES(12,1772452832.05,'API token','127.0.0.1','PUT /api/v1/sessions/2000002/request','{"departure":"2026-03-02T14:00:32Z","energy_kwh":5}',200);
INSERT INTO "audit" VALUES(13,1772453032.05,'API token','127.0.0.1','PUT /api/v1/sessions/2000003/request','{"departure":"2026-03-02T14:03:52Z","energy_kwh":5}',200);
INSERT INTO "audit" VALUES(14,1772453232.05,'API token','127.0.0.1','POST /api/v1/chargers/V16/local-list','',200);
INSERT INTO "audit" VALUES(15,1772453292.05,'API token','127.0.0.1','POST /api/v1/chargers/V16/connectors/1/test','',202);
INSERT INTO "audit" VALUES(16,1772453892.05,'API token','127.0.0.1','PUT /api/v1/sessions/2000005/boost','',200);
INSERT INTO "audit" VALUES(17,1772453985.05,'API token','127.0.0.1','POST /api/v1/chargers/RELEASED/release','',200);
INSERT INTO "audit" VALUES(18,1772453985.05,'API token','127.0.0.1','PUT /api/v1/chargers/BILLED/upstream/password','(withheld: it may hold a password)',204);
INSERT INTO "audit" VALUES(19,1772454047.05,'API token','127.0.0.1','PUT /api/v1/sites/lot/circuits/row/limit','{"limit_a":10}',200);
INSERT INTO "audit" VALUES(20,1772454069.05,'API token','127.0.0.1','DELETE /api/v1/sites/lot/circuits/row/limit','',204);
CREATE TABLE caps (
	site TEXT NOT NULL, 
	circuit TEXT NOT NULL, 
	source TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (site, circuit, source, since)
);
INSERT INTO "caps" VALUES('lot','main','operator',1772452800.0,'{"site":"lot","circuit":"main","source":"operator","since":1772452800.0,"until":1772539200.0,"limit_a":240.0,"limit_kw":160.0,"peak_a":16.0,"peak_kw":11.04,"energy_kwh":0.06746666666666666,"measured_s":22.0,"counted_at":1772452822.0}');
INSERT INTO "caps" VALUES('lot','row','operator',1772454047.05,'{"site":"lot","circuit":"row","source":"operator","since":1772454047.05,"until":1772454069.05,"limit_a":10.0,"limit_kw":null,"peak_a":null,"peak_kw":null,"energy_kwh":0,"measured_s":0,"counted_at":null}');
CREATE TABLE chargers (
	id TEXT NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "chargers" VALUES('RESTORED','{"cleared":true,"swept":true,"shares_default":false,"local_list":null,"learnt":{},"authorized_at":null,"commissioning":null,"seen_at":1772452827.0,"released":false,"version":"1.6","facts":{"vendor":"Acme","model":"Box"}}');
INSERT INTO "chargers" VALUES('V16','{"cleared":true,"swept":true,"shares_default":false,"local_list":"0500d6fb565ed1b5","learnt":{"follows_steps":true},"authorized_at":null,"commissioning":{"connector":1,"at":1772453292.05,"result":"passed","steps":["On a limit of 10 A the car drew 10 A.","On a limit of 6 A it drew 6 A.","Paused, it drew 0 A.","After the pause it resumed with 10 A.","It stepped down to 6 A by itself, so it can be counted on when offline."]},"seen_at":1772452827.0,"released":false,"version":"1.6","facts":{"vendor":"Leeway","model":"Emulator"}}');
INSERT INTO "chargers" VALUES('V201','{"cleared":true,"swept":true,"shares_default":false,"local_list":null,"learnt":{},"authorized_at":null,"commissioning":null,"seen_at":1772452827.0,"released":false,"version":"2.0.1","facts":{"vendor":"Leeway","model":"Emulator"}}');
INSERT INTO "chargers" VALUES('EXCESS','{"cleared":true,"swept":true,"shares_default":false,"local_list":null,"learnt":{"steering":"default"},"authorized_at":null,"commissioning":null,"seen_at":1772452827.0,"released":false,"version":"1.6","facts":{"vendor":"Leeway","model":"Emulator"}}');
INSERT INTO "chargers" VALUES('WATTS','{"cleared":true,"swept":true,"shares_default":false,"local_list":null,"learnt":{"unit":"W"},"authorized_at":null,"commissioning":null,"seen_at":1772452827.0,"released":false,"version":"1.6","facts":{"vendor":"Leeway","model":"Emulator"}}');
INSERT INTO "chargers" VALUES('RELEASED','{"cleared":true,"swept":true,"shares_default":false,"local_list":null,"learnt":{},"authorized_at":null,"commissioning":null,"seen_at":1772453984.05,"released":true,"version":"1.6","facts":{"vendor":"Acme","model":"Box"}}');
INSERT INTO "chargers" VALUES('BILLED','{"cleared":true,"swept":true,"shares_default":false,"local_list":null,"learnt":{},"authorized_at":null,"commissioning":null,"seen_at":1772453985.05,"released":false,"version":"1.6","facts":{"vendor":"Acme","model":"Box"}}');
INSERT INTO "chargers" VALUES('UNANSWERED','{"cleared":true,"swept":true,"shares_default":false,"local_list":null,"learnt":{},"authorized_at":null,"commissioning":null,"seen_at":1772454047.05,"released":false,"version":"2.0.1","facts":{"vendor":"Acme","model":"Box"}}');
CREATE TABLE connectors (
	charger TEXT NOT NULL, 
	number INTEGER NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (charger, number)
);
INSERT INTO "connectors" VALUES('RESTORED',1,'{"status":null,"status_at":0.0,"excess_a":[],"restored":true,"restart_tag":null,"cap_a":null,"served":true,"authorized_at":null,"default":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0.0,"confirmed":false,"sent_at":null,"accepted_at":1772452800.0,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0.0},"left":null,"pending":null}');
INSERT INTO "connectors" VALUES('V16',1,'{"status":"charging","status_at":1772453382.1,"excess_a":[],"restored":false,"restart_tag":null,"cap_a":null,"served":true,"authorized_at":null,"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452827.05,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"left":null,"pending":null}');
INSERT INTO "connectors" VALUES('V201',1,'{"status":"charging","status_at":1772453232.1,"excess_a":[],"restored":false,"restart_tag":null,"cap_a":null,"served":true,"authorized_at":null,"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452827.05,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"left":null,"pending":null}');
INSERT INTO "connectors" VALUES('V201',2,'{"status":"available","status_at":1772452827.0,"excess_a":[],"restored":false,"restart_tag":null,"cap_a":null,"served":false,"authorized_at":null,"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452827.05,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"left":null,"pending":{"until":1772454492.05,"tag":null,"request":{"departure":1772469000.0,"energy_wh":22000,"source":"driver","claim":"e10f97e4180520bc7ec3d9f7ea64615d1feeefd0575a4ecf3165cfdef04a7b18","made_at":0}}}');
INSERT INTO "connectors" VALUES('EXCESS',1,'{"status":"charging","status_at":1772453232.05,"excess_a":[20.0,20.0,20.0],"restored":false,"restart_tag":null,"cap_a":null,"served":true,"authorized_at":null,"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":10,"fading_until":1772453297.1,"confirmed":true,"sent_at":null,"accepted_at":1772453652.1,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"left":null,"pending":null}');
INSERT INTO "connectors" VALUES('WATTS',1,'{"status":"charging","status_at":1772453232.1,"excess_a":[],"restored":false,"restart_tag":null,"cap_a":null,"served":true,"authorized_at":null,"default":{"held_a":0,"held_w":0,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452827.5000002,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"left":null,"pending":null}');
INSERT INTO "connectors" VALUES('RELEASED',1,'{"status":"available","status_at":1772453954.05,"excess_a":[],"restored":false,"restart_tag":null,"cap_a":null,"served":true,"authorized_at":null,"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":32,"fading_until":1772453959.05,"confirmed":false,"sent_at":null,"accepted_at":1772453892.1,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"left":null,"pending":null}');
INSERT INTO "connectors" VALUES('RELEASED',2,'{"status":null,"status_at":0,"excess_a":[],"restored":false,"restart_tag":null,"cap_a":null,"served":true,"authorized_at":null,"default":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":false,"sent_at":null,"accepted_at":1772453892.1,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"left":null,"pending":null}');
INSERT INTO "connectors" VALUES('BILLED',1,'{"status":null,"status_at":0,"excess_a":[],"restored":false,"restart_tag":null,"cap_a":null,"served":true,"authorized_at":null,"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453985.05,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"left":null,"pending":null}');
INSERT INTO "connectors" VALUES('UNANSWERED',1,'{"status":null,"status_at":0,"excess_a":[],"restored":false,"restart_tag":null,"cap_a":null,"served":true,"authorized_at":null,"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772454047.05,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"left":null,"pending":null}');
CREATE TABLE counters (
	name TEXT NOT NULL, 
	value BIGINT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "counters" VALUES('session',2000001);
CREATE TABLE driver_links (
	charger TEXT NOT NULL, 
	connector INTEGER NOT NULL, 
	code TEXT NOT NULL, 
	PRIMARY KEY (charger, connector), 
	UNIQUE (code)
);
INSERT INTO "driver_links" VALUES('V16',1,'CrB7dBslxhE0Ix0MNzB7lA');
INSERT INTO "driver_links" VALUES('V201',2,'GlOnzV0Fvl6pDeQE_o20Sw');
CREATE TABLE forgotten_tags (
	tag TEXT NOT NULL, 
	until DOUBLE NOT NULL, 
	PRIMARY KEY (tag)
);
INSERT INTO "forgotten_tags" VALUES('LOST',1772452800.0);
CREATE TABLE frames (
	id INTEGER NOT NULL, 
	charger TEXT NOT NULL, 
	at DOUBLE NOT NULL, 
	direction TEXT NOT NULL, 
	text TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "frames" VALUES(1,'RESTORED',1772452800.08,'out','[2,"31cb2b3e-0329-4f45-93a9-91765278a1c7","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":7}]');
INSERT INTO "frames" VALUES(2,'RESTORED',1772452800.08,'in','[3, "31cb2b3e-0329-4f45-93a9-91765278a1c7", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(3,'RESTORED',1772452800.09,'out','[2,"d04de0cf-8e48-4a73-ab23-bfb849143680","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":8}]');
INSERT INTO "frames" VALUES(4,'RESTORED',1772452800.09,'in','[3, "d04de0cf-8e48-4a73-ab23-bfb849143680", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(5,'RESTORED',1772452800.1,'out','[2,"086a0340-f009-4684-802c-2af02d730e59","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":9}]');
INSERT INTO "frames" VALUES(6,'RESTORED',1772452800.1,'in','[3, "086a0340-f009-4684-802c-2af02d730e59", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(7,'RESTORED',1772452800.11,'out','[2,"6a009c1e-cee6-41b1-8b83-3c1f996a799a","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":10}]');
INSERT INTO "frames" VALUES(8,'RESTORED',1772452800.11,'in','[3, "6a009c1e-cee6-41b1-8b83-3c1f996a799a", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(9,'RESTORED',1772452800.12,'out','[2,"3e4475b6-6d98-465d-aa72-10a1c875b84c","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":11}]');
INSERT INTO "frames" VALUES(10,'RESTORED',1772452800.12,'in','[3, "3e4475b6-6d98-465d-aa72-10a1c875b84c", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(11,'RESTORED',1.77245280012999987606e+09,'out','[2,"e854b106-740a-484a-a660-f5345c7fb70c","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":12}]');
INSERT INTO "frames" VALUES(12,'RESTORED',1.77245280012999987606e+09,'in','[3, "e854b106-740a-484a-a660-f5345c7fb70c", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(13,'RESTORED',1.77245280013999986648e+09,'out','[2,"116757c4-ddc3-49c8-ab81-41d4cf3c7906","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":13}]');
INSERT INTO "frames" VALUES(14,'RESTORED',1.77245280013999986648e+09,'in','[3, "116757c4-ddc3-49c8-ab81-41d4cf3c7906", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(15,'RESTORED',1.7724528001499998569e+09,'out','[2,"1ba1fe1c-0641-4a07-8542-bc47931eca8e","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":14}]');
INSERT INTO "frames" VALUES(16,'RESTORED',1.7724528001499998569e+09,'in','[3, "1ba1fe1c-0641-4a07-8542-bc47931eca8e", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(17,'RESTORED',1.77245280015999984741e+09,'out','[2,"d5bdea16-a0cb-43f0-aee8-a9a43cf76aec","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":15}]');
INSERT INTO "frames" VALUES(18,'RESTORED',1.77245280015999984741e+09,'in','[3, "d5bdea16-a0cb-43f0-aee8-a9a43cf76aec", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(19,'RESTORED',1.77245280016999983783e+09,'out','[2,"16a930bc-95a6-4b91-9e52-3ddb31c215bf","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":16}]');
INSERT INTO "frames" VALUES(20,'RESTORED',1.77245280016999983783e+09,'in','[3, "16a930bc-95a6-4b91-9e52-3ddb31c215bf", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(21,'RESTORED',1.77245280030000019076e+09,'out','[2,"49904bcc-b86a-4d45-8d82-eb35ccfe54a7","GetConfiguration",{"key":["GetConfigurationMaxKeys"]}]');
INSERT INTO "frames" VALUES(22,'RESTORED',1.77245280030000019076e+09,'in','[3, "49904bcc-b86a-4d45-8d82-eb35ccfe54a7", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(23,'RESTORED',1.77245280045000028613e+09,'out','[2,"9e530889-fdd5-4609-8774-1e8a287a0798","GetConfiguration",{"key":["ChargingScheduleAllowedChargingRateUnit","MeterValuesSampledData","MeterValueSampleInterval","ChargeProfileMaxStackLevel","StopTransactionOnEVSideDisconnect","IgnoredProfilePurposesOffline"]}]');
INSERT INTO "frames" VALUES(24,'RESTORED',1.77245280045000028613e+09,'in','[3, "9e530889-fdd5-4609-8774-1e8a287a0798", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(25,'RESTORED',1.77245280060000038151e+09,'out','[2,"8e002faf-c66f-480d-ae58-539d57cf3427","ChangeConfiguration",{"key":"MeterValuesSampledData","value":"Energy.Active.Import.Register,Current.Import,Power.Active.Import"}]');
INSERT INTO "frames" VALUES(26,'RESTORED',1.77245280060000038151e+09,'in','[3, "8e002faf-c66f-480d-ae58-539d57cf3427", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(27,'RESTORED',1.77245280075000047684e+09,'out','[2,"928b81fb-b919-4802-a940-0975b8fcc977","ChangeConfiguration",{"key":"MeterValueSampleInterval","value":"30"}]');
INSERT INTO "frames" VALUES(28,'RESTORED',1.77245280075000047684e+09,'in','[3, "928b81fb-b919-4802-a940-0975b8fcc977", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(29,'RESTORED',1772452802.0,'in','[2, "2", "StartTransaction", {"connectorId": 1, "idTag": "TAG", "meterStart": 1000, "timestamp": "2026-03-02T12:00:02Z"}]');
INSERT INTO "frames" VALUES(30,'RESTORED',1772452802.0,'out','[3,"2",{"idTagInfo":{"status":"Accepted","expiryDate":"2026-06-26T05:46:40Z"},"transactionId":1}]');
INSERT INTO "frames" VALUES(31,'RESTORED',1772452802.05,'out','[2,"640fc64a-c5b0-4ae5-a727-92c98f57e1ae","SetChargingProfile",{"connectorId":1,"csChargingProfiles":{"stackLevel":0,"chargingProfilePurpose":"TxProfile","chargingProfileKind":"Absolute","chargingProfileId":2,"chargingSchedule":{"chargingRateUnit":"A","chargingSchedulePeriod":[{"startPeriod":0,"limit":32},{"startPeriod":4500,"limit":21}],"startSchedule":"2026-03-02T11:00:02Z"},"transactionId":1}}]');
INSERT INTO "frames" VALUES(32,'RESTORED',1772452802.05,'in','[3, "640fc64a-c5b0-4ae5-a727-92c98f57e1ae", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(33,'RESTORED',1.7724528051699998378e+09,'out','[2,"4b47a289-cf0e-4c07-ad87-5a1b31d69a6d","GetCompositeSchedule",{"connectorId":1,"chargingRateUnit":"A","duration":604800}]');
INSERT INTO "frames" VALUES(34,'RESTORED',1.7724528051699998378e+09,'in','[3, "4b47a289-cf0e-4c07-ad87-5a1b31d69a6d", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(35,'RESTORED',1.77245280517999982835e+09,'out','[2,"8ba4ad35-8558-4e3c-86a3-9d0b8e8c2e4d","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":1}]');
INSERT INTO "frames" VALUES(36,'RESTORED',1.77245280517999982835e+09,'in','[3, "8ba4ad35-8558-4e3c-86a3-9d0b8e8c2e4d", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(37,'RESTORED',1.77245280518999981877e+09,'out','[2,"b7c6dd49-4b30-4428-81a9-c90cdebcfeb8","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":1}]');
INSERT INTO "frames" VALUES(38,'RESTORED',1.77245280518999981877e+09,'in','[3, "b7c6dd49-4b30-4428-81a9-c90cdebcfeb8", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(39,'RESTORED',1.77245280519999980932e+09,'out','[2,"5f4658c2-b32c-48f3-95c5-8a9ee4c4ba79","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":2}]');
INSERT INTO "frames" VALUES(40,'RESTORED',1.77245280519999980932e+09,'in','[3, "5f4658c2-b32c-48f3-95c5-8a9ee4c4ba79", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(41,'RESTORED',1.77245280520999979973e+09,'out','[2,"5249d516-c654-4d65-b2bf-0b4d0ad346b2","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":2}]');
INSERT INTO "frames" VALUES(42,'RESTORED',1.77245280520999979973e+09,'in','[3, "5249d516-c654-4d65-b2bf-0b4d0ad346b2", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(43,'RESTORED',1.77245280521999979024e+09,'out','[2,"0a1ab83d-933f-42db-94c9-a8a013cdf483","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":3}]');
INSERT INTO "frames" VALUES(44,'RESTORED',1.77245280521999979024e+09,'in','[3, "0a1ab83d-933f-42db-94c9-a8a013cdf483", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(45,'RESTORED',1.77245280522999978066e+09,'out','[2,"c0a2b061-e73d-43fd-9b17-920a5a81c6aa","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":3}]');
INSERT INTO "frames" VALUES(46,'RESTORED',1.77245280522999978066e+09,'in','[3, "c0a2b061-e73d-43fd-9b17-920a5a81c6aa", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(47,'RESTORED',1.77245280523999977108e+09,'out','[2,"3b7c830b-7ecc-45f7-9791-abb751ab7424","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":4}]');
INSERT INTO "frames" VALUES(48,'RESTORED',1.77245280523999977108e+09,'in','[3, "3b7c830b-7ecc-45f7-9791-abb751ab7424", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(49,'RESTORED',1.77245280524999976158e+09,'out','[2,"24e7dd13-4de0-40c7-960e-1cb0a41ad33a","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":4}]');
INSERT INTO "frames" VALUES(50,'RESTORED',1.77245280524999976158e+09,'in','[3, "24e7dd13-4de0-40c7-960e-1cb0a41ad33a", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(51,'RESTORED',1.772452805259999752e+09,'out','[2,"165afb1f-4ce9-42fa-aa4e-af7b3fce8103","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":5}]');
INSERT INTO "frames" VALUES(52,'RESTORED',1.772452805259999752e+09,'in','[3, "165afb1f-4ce9-42fa-aa4e-af7b3fce8103", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(53,'RESTORED',1.77245280526999974255e+09,'out','[2,"19f2e6be-2b71-4774-91a3-56b708012ef8","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":5}]');
INSERT INTO "frames" VALUES(54,'RESTORED',1.77245280526999974255e+09,'in','[3, "19f2e6be-2b71-4774-91a3-56b708012ef8", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(55,'RESTORED',1.77245280527999973297e+09,'out','[2,"45049e20-18ab-4a83-83b0-4d5dae6a2150","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":6}]');
INSERT INTO "frames" VALUES(56,'RESTORED',1.77245280527999973297e+09,'in','[3, "45049e20-18ab-4a83-83b0-4d5dae6a2150", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(57,'RESTORED',1.77245280528999972339e+09,'out','[2,"e507583a-48ea-4136-89b4-ca72300b4273","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":6}]');
INSERT INTO "frames" VALUES(58,'RESTORED',1.77245280528999972339e+09,'in','[3, "e507583a-48ea-4136-89b4-ca72300b4273", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(59,'RESTORED',1.77245280529999971394e+09,'out','[2,"5c9cddef-713d-4c0b-974b-25ebdac1a6ee","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":7}]');
INSERT INTO "frames" VALUES(60,'RESTORED',1.77245280529999971394e+09,'in','[3, "5c9cddef-713d-4c0b-974b-25ebdac1a6ee", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(61,'RESTORED',1.77245280530999970436e+09,'out','[2,"f51971bc-e736-4eca-8c41-f36be373a1f1","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":7}]');
INSERT INTO "frames" VALUES(62,'RESTORED',1.77245280530999970436e+09,'in','[3, "f51971bc-e736-4eca-8c41-f36be373a1f1", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(63,'RESTORED',1.77245280531999969486e+09,'out','[2,"3b580125-e5b9-4614-ad55-9f7834a84e7c","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":8}]');
INSERT INTO "frames" VALUES(64,'RESTORED',1.77245280531999969486e+09,'in','[3, "3b580125-e5b9-4614-ad55-9f7834a84e7c", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(65,'RESTORED',1.77245280532999968528e+09,'out','[2,"fbdf22f3-0960-4bc0-a105-7414f334dd53","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":8}]');
INSERT INTO "frames" VALUES(66,'RESTORED',1.77245280532999968528e+09,'in','[3, "fbdf22f3-0960-4bc0-a105-7414f334dd53", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(67,'RESTORED',1.7724528053399996757e+09,'out','[2,"60fdc425-25fb-4bb4-9067-f4b94daf74aa","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":9}]');
INSERT INTO "frames" VALUES(68,'RESTORED',1.7724528053399996757e+09,'in','[3, "60fdc425-25fb-4bb4-9067-f4b94daf74aa", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(69,'RESTORED',1.77245280534999966621e+09,'out','[2,"59267a20-3f65-483b-934c-6f904bab9f91","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":9}]');
INSERT INTO "frames" VALUES(70,'RESTORED',1.77245280534999966621e+09,'in','[3, "59267a20-3f65-483b-934c-6f904bab9f91", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(71,'RESTORED',1.77245280535999965663e+09,'out','[2,"2d52a7d9-87b5-456f-85b9-59625583ed1c","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":10}]');
INSERT INTO "frames" VALUES(72,'RESTORED',1.77245280535999965663e+09,'in','[3, "2d52a7d9-87b5-456f-85b9-59625583ed1c", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(73,'RESTORED',1.77245280536999964718e+09,'out','[2,"a3c7b609-b722-4ae8-bd36-600865ff0f34","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":10}]');
INSERT INTO "frames" VALUES(74,'RESTORED',1.77245280536999964718e+09,'in','[3, "a3c7b609-b722-4ae8-bd36-600865ff0f34", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(75,'RESTORED',1.7724528053799996376e+09,'out','[2,"ddbf7bb8-4d04-4d8f-af06-e9defd32e8c9","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":11}]');
INSERT INTO "frames" VALUES(76,'RESTORED',1.7724528053799996376e+09,'in','[3, "ddbf7bb8-4d04-4d8f-af06-e9defd32e8c9", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(77,'RESTORED',1.77245280538999962802e+09,'out','[2,"e5bcc226-8b6e-4b00-b87d-6f739050900e","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":11}]');
INSERT INTO "frames" VALUES(78,'RESTORED',1.77245280538999962802e+09,'in','[3, "e5bcc226-8b6e-4b00-b87d-6f739050900e", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(79,'RESTORED',1.77245280539999961856e+09,'out','[2,"cdfc3ee4-93aa-4788-93dd-1f3210adc10d","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":12}]');
INSERT INTO "frames" VALUES(80,'RESTORED',1.77245280539999961856e+09,'in','[3, "cdfc3ee4-93aa-4788-93dd-1f3210adc10d", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(81,'RESTORED',1.77245280540999960898e+09,'out','[2,"fd6d61ba-c156-451b-8403-f883d0b322a0","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":12}]');
INSERT INTO "frames" VALUES(82,'RESTORED',1.77245280540999960898e+09,'in','[3, "fd6d61ba-c156-451b-8403-f883d0b322a0", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(83,'RESTORED',1.77245280541999959949e+09,'out','[2,"feb4f952-16b8-4942-8b71-256bb2d566c0","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":13}]');
INSERT INTO "frames" VALUES(84,'RESTORED',1.77245280541999959949e+09,'in','[3, "feb4f952-16b8-4942-8b71-256bb2d566c0", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(85,'RESTORED',1.77245280542999958991e+09,'out','[2,"c57ff133-80d8-408a-aacb-74d0787a5ab9","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":13}]');
INSERT INTO "frames" VALUES(86,'RESTORED',1.77245280542999958991e+09,'in','[3, "c57ff133-80d8-408a-aacb-74d0787a5ab9", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(87,'RESTORED',1.77245280543999958033e+09,'out','[2,"6be88b89-bba4-4737-9d1e-0a12282a2ccf","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":14}]');
INSERT INTO "frames" VALUES(88,'RESTORED',1.77245280543999958033e+09,'in','[3, "6be88b89-bba4-4737-9d1e-0a12282a2ccf", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(89,'RESTORED',1.77245280544999957083e+09,'out','[2,"edfee783-d1c9-499a-adbd-f6519e00003c","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":14}]');
INSERT INTO "frames" VALUES(90,'RESTORED',1.77245280544999957083e+09,'in','[3, "edfee783-d1c9-499a-adbd-f6519e00003c", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(91,'RESTORED',1.77245280545999956125e+09,'out','[2,"82c7c24e-a60a-41ab-a0be-e29ba59b0ea7","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":15}]');
INSERT INTO "frames" VALUES(92,'RESTORED',1.77245280545999956125e+09,'in','[3, "82c7c24e-a60a-41ab-a0be-e29ba59b0ea7", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(93,'RESTORED',1.7724528054699995518e+09,'out','[2,"b819c34c-650d-453b-ae09-c8c823abe440","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":15}]');
INSERT INTO "frames" VALUES(94,'RESTORED',1.7724528054699995518e+09,'in','[3, "b819c34c-650d-453b-ae09-c8c823abe440", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(95,'RESTORED',1.77245280547999954222e+09,'out','[2,"6e5d31a1-8fa3-4104-8ef8-d214b4921ffc","ClearChargingProfile",{"chargingProfilePurpose":"TxDefaultProfile","stackLevel":16}]');
INSERT INTO "frames" VALUES(96,'RESTORED',1.77245280547999954222e+09,'in','[3, "6e5d31a1-8fa3-4104-8ef8-d214b4921ffc", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(97,'RESTORED',1.77245280548999953277e+09,'out','[2,"2220d5e6-16ab-47fc-9ff5-b629ae4292a5","ClearChargingProfile",{"chargingProfilePurpose":"TxProfile","stackLevel":16}]');
INSERT INTO "frames" VALUES(98,'RESTORED',1.77245280548999953277e+09,'in','[3, "2220d5e6-16ab-47fc-9ff5-b629ae4292a5", {"status": "Unknown"}]');
INSERT INTO "frames" VALUES(99,'RESTORED',1.77245280549999952319e+09,'out','[2,"e025c404-e7b1-4ca4-9916-5f35351e46ea","GetCompositeSchedule",{"connectorId":1,"chargingRateUnit":"A","duration":604800}]');
INSERT INTO "frames" VALUES(100,'RESTORED',1.77245280549999952319e+09,'in','[3, "e025c404-e7b1-4ca4-9916-5f35351e46ea", {"status": "Accepted"}]');
CREATE TABLE leases (
	site TEXT NOT NULL, 
	owner TEXT NOT NULL, 
	fence BIGINT NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (site)
);
CREATE TABLE logins (
	hash TEXT NOT NULL, 
	operator TEXT NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (hash)
);
INSERT INTO "logins" VALUES('5571dcbc3b55162254c52f6ea0699eda790e463a763823212cc6a7b0df7f5d84','kim',1772496027.0);
CREATE TABLE nodes (
	id TEXT NOT NULL, 
	epoch INTEGER NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE peaks (
	site TEXT NOT NULL, 
	circuit TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (site, circuit, since)
);
INSERT INTO "peaks" VALUES('lot','main',1772319600.0,'{"site":"lot","circuit":"main","since":1772319600.0,"until":1774994400.0,"window_s":900.0,"counted_at":1772454069.1,"highest_kw":20.75162221686046,"highest_at":1772453700,"measured_kwh":5.187905554215115,"most_kwh":9.306400554617246,"measured_kw":50.60000000000001,"most_kw":123.74}');
CREATE TABLE prices (
	site TEXT NOT NULL, 
	currency TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	until DOUBLE NOT NULL, 
	per_kwh DOUBLE NOT NULL, 
	PRIMARY KEY (site, currency, since)
);
INSERT INTO "prices" VALUES('lot','NOK',1772452800.0,1772453700.0,-0.25);
CREATE TABLE refusals (
	charger TEXT NOT NULL, 
	at DOUBLE NOT NULL, 
	tag TEXT NOT NULL, 
	verdict TEXT NOT NULL, 
	PRIMARY KEY (charger, at, tag)
);
INSERT INTO "refusals" VALUES('RELEASED',1772453954.05,'LOST','blocked');
CREATE TABLE routines (
	tag TEXT NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (tag)
);
INSERT INTO "routines" VALUES('DRIVER','{"departures":["17:30:00",null,null,null,"15:00:00",null,null],"energy_wh":22000,"claim":"e10f97e4180520bc7ec3d9f7ea64615d1feeefd0575a4ecf3165cfdef04a7b18"}');
CREATE TABLE samples (
	site TEXT NOT NULL, 
	circuit TEXT NOT NULL, 
	at DOUBLE NOT NULL, 
	limit_a DOUBLE, 
	limit_kw DOUBLE, 
	cars_a DOUBLE NOT NULL, 
	cars_kw DOUBLE NOT NULL, 
	building_a DOUBLE, 
	building_kw DOUBLE, 
	PRIMARY KEY (site, circuit, at)
);
INSERT INTO "samples" VALUES('lot','main',1772452822.0,240.0,160.0,16.0,11.04,10.0,6.9);
INSERT INTO "samples" VALUES('lot','row',1772452822.0,40.0,NULL,0.0,0.0,0.0,0.0);
INSERT INTO "samples" VALUES('lot','bay',1772452822.0,10.0,NULL,0.0,0.0,0.0,0.0);
INSERT INTO "samples" VALUES('lot','shop',1772452822.0,63.0,NULL,0.0,0.0,10.0,6.9);
CREATE TABLE secrets (
	kind TEXT NOT NULL, 
	name TEXT NOT NULL, 
	hash TEXT NOT NULL, role TEXT, 
	PRIMARY KEY (kind, name)
);
INSERT INTO "secrets" VALUES('operator','kim','pbkdf2-sha256$600000$c6cb70879ace6221adaec42c0d2a4a56$6020ce41e6c83a0b86b0df644c565f6951f551df3ee7c0a3d0cc616955428cca','admin');
INSERT INTO "secrets" VALUES('token','wall','sha256$26d0f450f9e709661ebcfeb952ebab031000d924520d9933214e300162fb3bf5','viewer');
INSERT INTO "secrets" VALUES('charger','V16','pbkdf2-sha256$2000$533266b17d5e35f87f2fba93767ec7d5$d830d64fc401e4703119a7a83535ed68ddc9fd9398d2605c2a76294a7709020a',NULL);
CREATE TABLE sessions (
	id INTEGER NOT NULL, 
	site TEXT NOT NULL, 
	charger TEXT NOT NULL, 
	connector INTEGER, 
	transaction_id TEXT NOT NULL, 
	start_key TEXT, 
	tag TEXT, 
	started_at DOUBLE NOT NULL, 
	ended_at DOUBLE, 
	energy_wh DOUBLE NOT NULL, 
	register TEXT NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "sessions" VALUES(1,'lot','RESTORED',1,'1','2829d299c341d3cb0de9fc9a5d0897c8','TAG',1772452802.0,NULL,100.0,'{"offsets_wh":[1000.0],"counted_wh":100.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1100.0,"last_wh":1100.0,"from_power_wh":0.0,"surely_wh":0.0,"power_w":0.0,"power_at":null,"last_stamp":1772452822.0,"last_at":1772452822.0,"mark":[1772452802.0,1772452802.0,0.0],"course":[[1772452802.0,0.0],[1772452822.0,100.0]]}','{"id":1,"site":"lot","charger":"RESTORED","transaction":"1","started_at":1772452802.0,"connector":1,"plug":null,"tag":"TAG","refused":false,"boosted":false,"steer_from":0,"ended_at":null,"stop_reason":null,"inferred":false,"accepted_at":null,"hurried":false,"request":null,"register":{"offsets_wh":[1000.0],"counted_wh":100.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1100.0,"last_wh":1100.0,"from_power_wh":0.0,"surely_wh":0.0,"power_w":0.0,"power_at":null,"last_stamp":1772452822.0,"last_at":1772452822.0,"mark":[1772452802.0,1772452802.0,0.0],"course":[[1772452802.0,0.0],[1772452822.0,100.0]]},"car":{"limit_a":21,"limit_at":1772453702.0,"switched_at":1772452802.05,"first_offer_at":1772452802.05,"min_a":0,"max_a":null,"top_a":16.0,"highest_a":16.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":1,"spreads_watts":false,"drew_at":1772452822.0,"drew_on_a":32,"suspended_at":null,"idle_at":null,"retry_at":1772453422.0,"retries":1,"was_interrupted":false},"profile":{"held_a":21,"held_w":null,"unanswered_a":32,"step_at":null,"step_a":21,"fading_a":32,"fading_until":1772453712.0,"confirmed":false,"sent_at":null,"accepted_at":1772452802.05,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0.0},"by_default":false,"unread_wh":21.405330467224122,"reckoned_at":1772452822.05,"ready_at":1772452802.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":true,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":"2829d299c341d3cb0de9fc9a5d0897c8","stop_said":null,"start_stamp":1772452802.0,"read_stamp":1772452822.0,"read_at":1772452822.0,"sequence":-1,"booted":false}');
INSERT INTO "sessions" VALUES(2000002,'lot','V16',1,'2000002','a1cfa28ca32a7c56ebfb310c31c75986','TAG',1772452832.0,1772453032.0,200.0,'{"offsets_wh":[7693737.0],"counted_wh":200.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":true,"scale":1,"first_wh":7693902.0,"last_wh":7693937.0,"from_power_wh":92.0,"surely_wh":0.0,"power_w":0,"power_at":1772453012.0,"last_stamp":1772452892.0,"last_at":1772452892.0,"mark":[1772452892.0,1772452892.0,200.0],"course":[[1772452832.0,0],[1772452862.0,165.0],[1772452892.0,200.0],[1772453032.0,200.0]]}','{"id":2000002,"site":"lot","charger":"V16","transaction":"2000002","started_at":1772452832.0,"connector":1,"plug":null,"tag":"TAG","refused":false,"boosted":false,"steer_from":1772452832.05,"ended_at":1772453032.0,"stop_reason":"EVDisconnected","inferred":false,"accepted_at":null,"hurried":false,"request":{"departure":1772460032.0,"energy_wh":5000.0,"source":"fleet","claim":null,"made_at":1772452832.05},"register":{"offsets_wh":[7693737.0],"counted_wh":200.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":true,"scale":1,"first_wh":7693902.0,"last_wh":7693937.0,"from_power_wh":92.0,"surely_wh":0.0,"power_w":0,"power_at":1772453012.0,"last_stamp":1772452892.0,"last_at":1772452892.0,"mark":[1772452892.0,1772452892.0,200.0],"course":[[1772452832.0,0],[1772452862.0,165.0],[1772452892.0,200.0],[1772453032.0,200.0]]},"car":{"limit_a":32,"limit_at":1772452832.1,"switched_at":1772452832.1,"first_offer_at":1772452832.1,"min_a":10,"max_a":null,"top_a":null,"highest_a":32.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":1,"spreads_watts":false,"drew_at":1772452862.0,"drew_on_a":32,"suspended_at":1772452867.7086957,"idle_at":1772452877.7086957,"retry_at":1772453777.7086957,"retries":1,"was_interrupted":false},"profile":{"held_a":32,"held_w":null,"unanswered_a":null,"step_at":1772453732,"step_a":21,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452832.1,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"by_default":false,"unread_wh":0.9813323974609375,"reckoned_at":1772452997.7086957,"ready_at":1772452832.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":true,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":"a1cfa28ca32a7c56ebfb310c31c75986","stop_said":"(1772453032.0, 7693937.0, ''TAG'')","start_stamp":1772452832.0,"read_stamp":1772453012.0,"read_at":1772453012.05,"sequence":-1,"booted":false}');
INSERT INTO "sessions" VALUES(2000003,'lot','V201',1,'8c6b24ce-e5ca-4aee-9ec7-0ee984be06a7',NULL,'TAG',1772453032.0,1772453232.0,200.0,'{"offsets_wh":[5553742.0],"counted_wh":200.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":true,"scale":1,"first_wh":5553907.0,"last_wh":5553942.0,"from_power_wh":92.0,"surely_wh":0.0,"power_w":0,"power_at":1772453212.0,"last_stamp":1772453092.0,"last_at":1772453092.0,"mark":[1772453092.0,1772453092.0,200.0],"course":[[1772453032.0,0],[1772453062.0,165.0],[1772453092.0,200.0],[1772453232.0,200.0]]}','{"id":2000003,"site":"lot","charger":"V201","transaction":"8c6b24ce-e5ca-4aee-9ec7-0ee984be06a7","started_at":1772453032.0,"connector":1,"plug":1,"tag":"TAG","refused":false,"boosted":false,"steer_from":1772453032.05,"ended_at":1772453232.0,"stop_reason":"EVDisconnected","inferred":false,"accepted_at":null,"hurried":false,"request":{"departure":1772460232.0,"energy_wh":5000.0,"source":"fleet","claim":null,"made_at":1772453032.05},"register":{"offsets_wh":[5553742.0],"counted_wh":200.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":true,"scale":1,"first_wh":5553907.0,"last_wh":5553942.0,"from_power_wh":92.0,"surely_wh":0.0,"power_w":0,"power_at":1772453212.0,"last_stamp":1772453092.0,"last_at":1772453092.0,"mark":[1772453092.0,1772453092.0,200.0],"course":[[1772453032.0,0],[1772453062.0,165.0],[1772453092.0,200.0],[1772453232.0,200.0]]},"car":{"limit_a":32,"limit_at":1772453032.1,"switched_at":1772453032.1,"first_offer_at":1772453032.1,"min_a":10,"max_a":null,"top_a":null,"highest_a":32.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":1,"spreads_watts":false,"drew_at":1772453062.0,"drew_on_a":32,"suspended_at":1772453067.7086957,"idle_at":1772453077.7086957,"retry_at":1772453977.7086957,"retries":1,"was_interrupted":false},"profile":{"held_a":32,"held_w":null,"unanswered_a":null,"step_at":1772453932,"step_a":21,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453032.1,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"by_default":false,"unread_wh":0.30666637420654297,"reckoned_at":1772453197.7086957,"ready_at":1772453032.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":true,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":null,"stop_said":null,"start_stamp":1772453032.0,"read_stamp":1772453232.0,"read_at":1772453232.05,"sequence":10,"booted":false}');
INSERT INTO "sessions" VALUES(2000004,'lot','V16',1,'2000004','96c5729182bbb18e008ad31bc81d01ef','DRIVER',1772453232.0,NULL,3676.0,'{"offsets_wh":[7693937.0],"counted_wh":3676.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":7694102.0,"last_wh":7697613.0,"from_power_wh":3496.0,"surely_wh":3289.0,"power_w":22080.0,"power_at":1772454042.0,"last_stamp":1772454042.0,"last_at":1772454042.05,"mark":[1772454042.0,1772454042.05,3676.0],"course":[[1772453232.0,0],[1772453262.0,165.0],[1772453292.0,349.0],[1772453322.0,419.0],[1772453352.0,456.0],[1772453382.0,460.0],[1772453412.0,511.0],[1772453472.0,626.0],[1772453502.0,678.0],[1772453562.0,747.0],[1772453592.0,916.0],[1772454042.0,3676.0]]}','{"id":2000004,"site":"lot","charger":"V16","transaction":"2000004","started_at":1772453232.0,"connector":1,"plug":null,"tag":"DRIVER","refused":false,"boosted":false,"steer_from":1772453232.05,"ended_at":null,"stop_reason":null,"inferred":false,"accepted_at":null,"hurried":false,"request":{"departure":1772469000.0,"energy_wh":22000,"source":"driver","claim":"e10f97e4180520bc7ec3d9f7ea64615d1feeefd0575a4ecf3165cfdef04a7b18","made_at":1772453892.05},"register":{"offsets_wh":[7693937.0],"counted_wh":3308.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":7694102.0,"last_wh":7697245.0,"from_power_wh":3128.0,"surely_wh":2921.0,"power_w":22080.0,"power_at":1772453982.0,"last_stamp":1772453982.0,"last_at":1772453982.05,"mark":[1772453982.0,1772453982.05,3308.0],"course":[[1772453232.0,0],[1772453262.0,165.0],[1772453292.0,349.0],[1772453322.0,419.0],[1772453352.0,456.0],[1772453382.0,460.0],[1772453412.0,511.0],[1772453472.0,626.0],[1772453502.0,678.0],[1772453562.0,747.0],[1772453592.0,916.0],[1772453982.0,3308.0]]},"car":{"limit_a":32,"limit_at":1772453562.1,"switched_at":1772453382.1,"first_offer_at":1772453232.1,"min_a":0,"max_a":null,"top_a":null,"highest_a":32.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":2,"spreads_watts":false,"drew_at":1772453982.05,"drew_on_a":6,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0,"was_interrupted":false},"profile":{"held_a":32,"held_w":null,"unanswered_a":null,"step_at":1772454885,"step_a":21,"fading_a":10,"fading_until":1772453502.05,"confirmed":true,"sent_at":null,"accepted_at":1772453985.05,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"by_default":false,"unread_wh":6.133333333333334,"reckoned_at":1772453985.05,"ready_at":1772453232.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":true,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":"96c5729182bbb18e008ad31bc81d01ef","stop_said":null,"start_stamp":1772453232.0,"read_stamp":1772453982.0,"read_at":1772453982.05,"sequence":-1,"booted":false}');
INSERT INTO "sessions" VALUES(2000005,'lot','V201',1,'0fe37a3a-e6d1-4d0b-9a8a-c3f0cda3e56c',NULL,'TAG',1772453232.0,NULL,824.0,'{"offsets_wh":[5553942.0],"counted_wh":824.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":5553969.0,"last_wh":5554766.0,"from_power_wh":797.3333333333331,"surely_wh":797.3333333333331,"power_w":3680.0,"power_at":1772454042.0,"last_stamp":1772454042.0,"last_at":1772454042.0,"mark":[1772454042.0,1772454042.0,824.0],"course":[[1772453232.0,0],[1772453262.0,27.0],[1772454042.0,824.0]]}','{"id":2000005,"site":"lot","charger":"V201","transaction":"0fe37a3a-e6d1-4d0b-9a8a-c3f0cda3e56c","started_at":1772453232.0,"connector":1,"plug":1,"tag":"TAG","refused":false,"boosted":true,"steer_from":1772453232.05,"ended_at":null,"stop_reason":null,"inferred":false,"accepted_at":null,"hurried":false,"request":{"departure":1772467632.0,"energy_wh":40000.0,"source":"car","claim":null,"made_at":1772453232.05},"register":{"offsets_wh":[5553942.0],"counted_wh":640.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":5553969.0,"last_wh":5554582.0,"from_power_wh":613.3333333333334,"surely_wh":613.3333333333334,"power_w":3680.0,"power_at":1772453862.0,"last_stamp":1772453862.0,"last_at":1772453862.0,"mark":[1772453862.0,1772453862.0,640.0],"course":[[1772453232.0,0],[1772453262.0,27.0],[1772453862.0,640.0]]},"car":{"limit_a":16,"limit_at":1772453232.1,"switched_at":1772453232.1,"first_offer_at":1772453232.1,"min_a":6,"max_a":16,"top_a":null,"highest_a":16.0,"watts_per_a":230.0,"terminals":1,"terminals_seen":1,"agreeing_readings":2,"spreads_watts":false,"drew_at":1772453862.0,"drew_on_a":16,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0,"was_interrupted":false},"profile":{"held_a":16,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453232.1,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"by_default":false,"unread_wh":1.0222222222222221,"reckoned_at":1772453702.0,"ready_at":1772453232.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":true,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":null,"stop_said":null,"start_stamp":1772453232.0,"read_stamp":1772453862.0,"read_at":1772453862.05,"sequence":23,"booted":false}');
INSERT INTO "sessions" VALUES(2000006,'lot','WATTS',1,'2000006','6ac26f746c241308af3ae69c03409eec','TAG',1772453232.0,NULL,3.3509999999999990905e+03,'{"offsets_wh":[710.0],"counted_wh":3350.999999999999,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1000,"first_wh":710.959,"last_wh":713.351,"from_power_wh":2392.0,"surely_wh":2392.0,"power_w":11040.0,"power_at":1772454042.0,"last_stamp":1772454042.0,"last_at":1772454042.0,"mark":[1772454042.0,1772454042.0,3350.999999999999],"course":[[1772453232.0,0],[1772453412.0,1.4],[1772453442.0,1511.0],[1772454042.0,3351.0]]}','{"id":2000006,"site":"lot","charger":"WATTS","transaction":"2000006","started_at":1772453232.0,"connector":1,"plug":null,"tag":"TAG","refused":false,"boosted":false,"steer_from":1772453232.05,"ended_at":null,"stop_reason":null,"inferred":false,"accepted_at":null,"hurried":false,"request":null,"register":{"offsets_wh":[710.0],"counted_wh":1.0510000000000446,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":710.959,"last_wh":711.051,"from_power_wh":92.0,"surely_wh":92.0,"power_w":11040.0,"power_at":1772453292.0,"last_stamp":1772453292.0,"last_at":1772453292.0,"mark":[1772453292.0,1772453292.0,1.0510000000000446],"course":[[1772453232.0,0],[1772453292.0,1.1]]},"car":{"limit_a":16,"limit_at":1772453232.1,"switched_at":1772453232.1,"first_offer_at":1772453232.1,"min_a":0,"max_a":null,"top_a":null,"highest_a":16.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":1,"spreads_watts":true,"drew_at":1772453292.0,"drew_on_a":16,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0,"was_interrupted":false},"profile":{"held_a":16,"held_w":11040,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453232.1,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"by_default":false,"unread_wh":3.066666666666667,"reckoned_at":1772453292.1,"ready_at":1772453232.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":true,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":"6ac26f746c241308af3ae69c03409eec","stop_said":null,"start_stamp":1772453232.0,"read_stamp":1772453292.0,"read_at":1772453292.05,"sequence":-1,"booted":false}');
INSERT INTO "sessions" VALUES(2000007,'lot','EXCESS',1,'2000007','26147fdb9bea5aea02e4f4e038b80630','TAG',1772453232.0,NULL,3093.0,'{"offsets_wh":[8365244.0],"counted_wh":3093.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":8365347.0,"last_wh":8368337.0,"from_power_wh":2990.0,"surely_wh":2990.0,"power_w":13800.0,"power_at":1772454042.0,"last_stamp":1772454042.0,"last_at":1772454042.0,"mark":[1772454042.0,1772454042.0,3093.0],"course":[[1772453232.0,0],[1772453262.0,103.0],[1772454042.0,3093.0]]}','{"id":2000007,"site":"lot","charger":"EXCESS","transaction":"2000007","started_at":1772453232.0,"connector":1,"plug":null,"tag":"TAG","refused":false,"boosted":false,"steer_from":1772453232.05,"ended_at":null,"stop_reason":null,"inferred":false,"accepted_at":null,"hurried":false,"request":null,"register":{"offsets_wh":[8365244.0],"counted_wh":1713.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":8365347.0,"last_wh":8366957.0,"from_power_wh":1610.0,"surely_wh":1610.0,"power_w":13800.0,"power_at":1772453682.0,"last_stamp":1772453682.0,"last_at":1772453682.0,"mark":[1772453682.0,1772453682.0,1713.0],"course":[[1772453232.0,0],[1772453262.0,103.0],[1772453682.0,1713.0]]},"car":{"limit_a":0,"limit_at":1772453292.1,"switched_at":1772453292.1,"first_offer_at":1772453232.11,"min_a":0,"max_a":null,"top_a":null,"highest_a":20.0,"watts_per_a":null,"terminals":7,"terminals_seen":7,"agreeing_readings":2,"spreads_watts":false,"drew_at":1772453682.0,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0,"was_interrupted":false},"profile":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":false,"sent_at":null,"accepted_at":0,"failures":1,"failed_a":10,"retry_at":1772453233.1,"late_a":0,"late_until":0},"by_default":false,"unread_wh":1.9166666666666667,"reckoned_at":1772453233.1,"ready_at":1772453232.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":true,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":"26147fdb9bea5aea02e4f4e038b80630","stop_said":null,"start_stamp":1772453232.0,"read_stamp":1772453682.0,"read_at":1772453682.05,"sequence":-1,"booted":false}');
INSERT INTO "sessions" VALUES(2000009,'lot','RELEASED',1,'2000009','438621dffb6a15e17c2d306c93701e3e','TAG',1772453894.0,1772453954.0,230.0,'{"offsets_wh":[1000.0,-200.0],"counted_wh":230.0,"untagged_wh":null,"start_known":true,"was_reset":true,"final":false,"scale":1,"first_wh":1200.0,"last_wh":30.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772453954.0,"last_at":1772453954.0,"mark":[1772453954.0,1772453954.0,230.0],"course":[[1772453894.0,0],[1772453924.0,200.0],[1772453954.0,230.0]]}','{"id":2000009,"site":"lot","charger":"RELEASED","transaction":"2000009","started_at":1772453894.0,"connector":1,"plug":null,"tag":"TAG","refused":false,"boosted":false,"steer_from":1772453894.05,"ended_at":1772453954.0,"stop_reason":"NoStop","inferred":true,"accepted_at":null,"hurried":false,"request":null,"register":{"offsets_wh":[1000.0,-200.0],"counted_wh":230.0,"untagged_wh":null,"start_known":true,"was_reset":true,"final":false,"scale":1,"first_wh":1200.0,"last_wh":30.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772453954.0,"last_at":1772453954.0,"mark":[1772453954.0,1772453954.0,230.0],"course":[[1772453894.0,0],[1772453924.0,200.0],[1772453954.0,230.0]]},"car":{"limit_a":32,"limit_at":1772453894.1,"switched_at":1772453894.1,"first_offer_at":1772453894.1,"min_a":0,"max_a":null,"top_a":null,"highest_a":0,"watts_per_a":null,"terminals":7,"terminals_seen":0,"agreeing_readings":0,"spreads_watts":false,"drew_at":null,"drew_on_a":null,"suspended_at":1772453954.05,"idle_at":null,"retry_at":0,"retries":0,"was_interrupted":false},"profile":{"held_a":32,"held_w":null,"unanswered_a":null,"step_at":1772454794,"step_a":21,"fading_a":0,"fading_until":0,"confirmed":false,"sent_at":null,"accepted_at":1772453894.1,"failures":0,"failed_a":0,"retry_at":1772453955.05,"late_a":0,"late_until":0},"by_default":false,"unread_wh":21.957329940795898,"reckoned_at":1772453897.6799994,"ready_at":1772453894.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":true,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":"438621dffb6a15e17c2d306c93701e3e","stop_said":null,"start_stamp":1772453894.0,"read_stamp":1772453954.0,"read_at":1772453954.05,"sequence":-1,"booted":false}');
INSERT INTO "sessions" VALUES(2000010,'lot','RELEASED',1,'2000010','856f9f90c0fc24982eeabcae167e5508','LOST',1772453954.0,NULL,0.0,'{"offsets_wh":[2000.0],"counted_wh":null,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":null,"last_wh":null,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772453954.0,"last_at":1772453954.0,"mark":[1772453954.0,1772453954.0,0],"course":[[1772453954.0,0]]}','{"id":2000010,"site":"lot","charger":"RELEASED","transaction":"2000010","started_at":1772453954.0,"connector":1,"plug":null,"tag":"LOST","refused":true,"boosted":false,"steer_from":1772453954.05,"ended_at":null,"stop_reason":null,"inferred":false,"accepted_at":null,"hurried":false,"request":null,"register":{"offsets_wh":[2000.0],"counted_wh":null,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":null,"last_wh":null,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772453954.0,"last_at":1772453954.0,"mark":[1772453954.0,1772453954.0,0],"course":[[1772453954.0,0]]},"car":{"limit_a":0,"limit_at":0,"switched_at":0,"first_offer_at":null,"min_a":0,"max_a":null,"top_a":null,"highest_a":0,"watts_per_a":null,"terminals":7,"terminals_seen":0,"agreeing_readings":0,"spreads_watts":false,"drew_at":null,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0,"was_interrupted":false},"profile":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":32,"fading_until":1772453962.1499999,"confirmed":false,"sent_at":null,"accepted_at":0,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"by_default":true,"unread_wh":0,"reckoned_at":1772453954.05,"ready_at":1772453954.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":false,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":"856f9f90c0fc24982eeabcae167e5508","stop_said":null,"start_stamp":1772453954.0,"read_stamp":1772453954.0,"read_at":1772453954.05,"sequence":-1,"booted":true}');
INSERT INTO "sessions" VALUES(2000011,'lot','RELEASED',2,'2000011','8037ed82bf050ef4fb57cb220026c952','TAG',1772453954.0,NULL,0.0,'{"offsets_wh":[5000.0],"counted_wh":null,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":null,"last_wh":null,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772453954.0,"last_at":1772453954.0,"mark":[1772453954.0,1772453954.0,0],"course":[[1772453954.0,0]]}','{"id":2000011,"site":"lot","charger":"RELEASED","transaction":"2000011","started_at":1772453954.0,"connector":2,"plug":null,"tag":"TAG","refused":false,"boosted":false,"steer_from":1772453954.05,"ended_at":null,"stop_reason":null,"inferred":false,"accepted_at":null,"hurried":false,"request":null,"register":{"offsets_wh":[5000.0],"counted_wh":null,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":null,"last_wh":null,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772453954.0,"last_at":1772453954.0,"mark":[1772453954.0,1772453954.0,0],"course":[[1772453954.0,0]]},"car":{"limit_a":0,"limit_at":0,"switched_at":0,"first_offer_at":null,"min_a":0,"max_a":null,"top_a":null,"highest_a":0,"watts_per_a":null,"terminals":7,"terminals_seen":0,"agreeing_readings":0,"spreads_watts":false,"drew_at":null,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0,"was_interrupted":false},"profile":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":false,"sent_at":null,"accepted_at":0,"failures":0,"failed_a":32,"retry_at":0,"late_a":0,"late_until":0},"by_default":true,"unread_wh":0.0,"reckoned_at":1772453979.1999998,"ready_at":1772453954.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":false,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":"8037ed82bf050ef4fb57cb220026c952","stop_said":null,"start_stamp":1772453954.0,"read_stamp":1772453954.0,"read_at":1772453954.05,"sequence":-1,"booted":true}');
INSERT INTO "sessions" VALUES(2000012,'lot','BILLED',1,'2000012','9fa5c305b8c73b97a485a985f9fdd178','TAG',1772453987.0,NULL,100.0,'{"offsets_wh":[1000.0],"counted_wh":100.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1100.0,"last_wh":1100.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772453987.0,"last_at":1772453987.0,"mark":[1772453987.0,1772453987.0,0],"course":[[1772453987.0,0],[1772453987.0,100.0]]}','{"id":2000012,"site":"lot","charger":"BILLED","transaction":"2000012","started_at":1772453987.0,"connector":1,"plug":null,"tag":"TAG","refused":false,"boosted":false,"steer_from":1772453987.05,"ended_at":null,"stop_reason":null,"inferred":false,"accepted_at":null,"hurried":false,"request":null,"register":{"offsets_wh":[1000.0],"counted_wh":100.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1100.0,"last_wh":1100.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772453987.0,"last_at":1772453987.0,"mark":[1772453987.0,1772453987.0,0],"course":[[1772453987.0,0],[1772453987.0,100.0]]},"car":{"limit_a":32,"limit_at":1772453987.1,"switched_at":1772453987.1,"first_offer_at":1772453987.1,"min_a":0,"max_a":null,"top_a":null,"highest_a":0,"watts_per_a":null,"terminals":7,"terminals_seen":0,"agreeing_readings":0,"spreads_watts":false,"drew_at":null,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0,"was_interrupted":false},"profile":{"held_a":32,"held_w":null,"unanswered_a":null,"step_at":1772454887,"step_a":21,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453987.1,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"by_default":false,"unread_wh":0,"reckoned_at":1772453987.1,"ready_at":1772453987.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":true,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":"9fa5c305b8c73b97a485a985f9fdd178","stop_said":null,"start_stamp":1772453987.0,"read_stamp":1772453987.0,"read_at":1772453987.05,"sequence":-1,"booted":false}');
INSERT INTO "sessions" VALUES(2000013,'lot','UNANSWERED',1,'tx-1-1000',NULL,'TAG',1772454049.0,NULL,0.0,'{"offsets_wh":[1000.0],"counted_wh":0.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1000.0,"last_wh":1000.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772454049.0,"last_at":1772454049.0,"mark":[1772454049.0,1772454049.0,0.0],"course":[[1772454049.0,0]]}','{"id":2000013,"site":"lot","charger":"UNANSWERED","transaction":"tx-1-1000","started_at":1772454049.0,"connector":1,"plug":null,"tag":"TAG","refused":false,"boosted":false,"steer_from":1772454049.05,"ended_at":null,"stop_reason":null,"inferred":false,"accepted_at":null,"hurried":false,"request":null,"register":{"offsets_wh":[1000.0],"counted_wh":0.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1000.0,"last_wh":1000.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null,"last_stamp":1772454049.0,"last_at":1772454049.0,"mark":[1772454049.0,1772454049.0,0.0],"course":[[1772454049.0,0]]},"car":{"limit_a":10,"limit_at":1772454049.1,"switched_at":1772454049.1,"first_offer_at":1772454049.1,"min_a":0,"max_a":null,"top_a":null,"highest_a":0,"watts_per_a":null,"terminals":7,"terminals_seen":0,"agreeing_readings":0,"spreads_watts":false,"drew_at":null,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0,"was_interrupted":false},"profile":{"held_a":10,"held_w":null,"unanswered_a":32,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":1772454069.1,"accepted_at":1772454049.1,"failures":0,"failed_a":0,"retry_at":0,"late_a":0,"late_until":0},"by_default":false,"unread_wh":0,"reckoned_at":1772454069.1,"ready_at":1772454049.0,"unplugged":false,"needed_offer":false,"is_guessed":false,"is_named":false,"first_ready_at":null,"lacks_id":false,"is_read_paused":false,"start_key":null,"stop_said":null,"start_stamp":1772454049.0,"read_stamp":1772454049.0,"read_at":1772454049.05,"sequence":2,"booted":false}');
CREATE TABLE stray_stops (
	charger TEXT NOT NULL, 
	transaction_id TEXT NOT NULL, 
	stopped_at DOUBLE NOT NULL, 
	tag TEXT, 
	register_wh DOUBLE, 
	PRIMARY KEY (charger, transaction_id, stopped_at)
);
INSERT INTO "stray_stops" VALUES('RELEASED','77',1772453894.0,'TAG',700.0);
CREATE TABLE tag_holders (
	tag TEXT NOT NULL, 
	after_session BIGINT NOT NULL, 
	since DOUBLE NOT NULL, 
	name TEXT, 
	account TEXT, 
	removed BOOLEAN NOT NULL, 
	PRIMARY KEY (tag, after_session, since)
);
INSERT INTO "tag_holders" VALUES('TAG',0,1772452800.0,'Bjørn O''Hara',NULL,0);
INSERT INTO "tag_holders" VALUES('DRIVER',0,1772452800.0,'Bjørn O''Hara','Flat 3',0);
INSERT INTO "tag_holders" VALUES('LOST',0,1772452800.0,NULL,NULL,0);
CREATE TABLE tags (
	tag TEXT NOT NULL, 
	status TEXT NOT NULL, 
	expires_at DOUBLE, 
	name TEXT, token_types TEXT, account TEXT, 
	PRIMARY KEY (tag)
);
INSERT INTO "tags" VALUES('TAG','accepted',1782452800.0,'Bjørn O''Hara','ISO14443',NULL);
INSERT INTO "tags" VALUES('DRIVER','accepted',1782452800.0,'Bjørn O''Hara','','Flat 3');
INSERT INTO "tags" VALUES('LOST','blocked',NULL,NULL,'',NULL);
CREATE TABLE tariffs (
	site TEXT NOT NULL, 
	after_session BIGINT NOT NULL, 
	since DOUBLE NOT NULL, 
	timezone TEXT NOT NULL, 
	currency TEXT, 
	per_kwh TEXT, week TEXT, expects_market BOOLEAN, 
	PRIMARY KEY (site, after_session, since)
);
INSERT INTO "tariffs" VALUES('lot',0,1772452800.0,'Europe/Oslo','NOK','1.85',NULL,NULL);
CREATE TABLE upstream_links (
	charger TEXT NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (charger)
);
INSERT INTO "upstream_links" VALUES('BILLED','{"boot":{"chargePointVendor":"Acme","chargePointModel":"Box"},"booted_at":"e1a7c0f696956563","heartbeat_s":300,"deals":{"2000012":{"id":7000,"tag":"TAG","info":{"status":"Accepted"},"must_stop":false,"stopped":false}},"profiles":[],"digests":["359f4613b4d0"],"reading_digests":["e911ba5fc9b1"],"thinned":0}');
CREATE TABLE upstream_messages (
	charger TEXT NOT NULL, 
	number BIGINT NOT NULL, 
	id TEXT NOT NULL, 
	at DOUBLE NOT NULL, 
	version TEXT NOT NULL, 
	action TEXT NOT NULL, 
	payload TEXT NOT NULL, 
	session BIGINT, 
	is_reading BOOLEAN NOT NULL, 
	refusal TEXT, 
	PRIMARY KEY (charger, number)
);
INSERT INTO "upstream_messages" VALUES('BILLED',2,'a53c0c5a-d221-49a7-9a11-55b6fd197f77',1772453987.05,'1.6','MeterValues','{"connectorId":1,"transactionId":2000012,"meterValue":[{"timestamp":"2026-03-02T12:19:47Z","sampledValue":[{"value":"1100"}]}]}',2000012,1,NULL);
CREATE TABLE upstream_passwords (
	charger TEXT NOT NULL, 
	source TEXT NOT NULL, 
	hex TEXT NOT NULL, 
	PRIMARY KEY (charger, source)
);
INSERT INTO "upstream_passwords" VALUES('BILLED','set','666f7220746865206261636b20656e64');
CREATE TABLE upstream_verdicts (
	site TEXT NOT NULL, 
	back_end TEXT NOT NULL, 
	tag TEXT NOT NULL, 
	info TEXT NOT NULL, 
	at DOUBLE NOT NULL, 
	PRIMARY KEY (site, back_end, tag)
);
INSERT INTO "upstream_verdicts" VALUES('lot','7f81693e571b85d0','TAG','{"status": "Accepted"}',1772453987.05);
CREATE INDEX frames_by_charger ON frames (charger, id);
CREATE INDEX frames_by_time ON frames (at);
CREATE INDEX samples_by_time ON samples (at);
CREATE INDEX sessions_by_connector ON sessions (charger, connector, id);
CREATE INDEX sessions_by_end ON sessions (ended_at);
CREATE INDEX sessions_by_start ON sessions (started_at);
CREATE INDEX sessions_by_start_key ON sessions (start_key);
CREATE INDEX sessions_by_tag ON sessions (tag);
CREATE INDEX sessions_by_transaction ON sessions (charger, transaction_id);
CREATE INDEX sessions_by_site ON sessions (site, id);
CREATE INDEX tag_holders_by_account ON tag_holders (account);
COMMIT;
