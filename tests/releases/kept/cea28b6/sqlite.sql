BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('0001');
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
INSERT INTO "audit" VALUES(3,1772452800.0,'API token','127.0.0.1','PUT /api/v1/tags/LOST','{"status":"blocked"}',200);
INSERT INTO "audit" VALUES(4,1772452800.0,'API token','127.0.0.1','PUT /api/v1/sites/lot/circuits/main/limit','{"limit_a":240,"limit_kw":160,"until":"2026-03-03T12:00:00Z"}',200);
INSERT INTO "audit" VALUES(5,1772452827.0,'API token','127.0.0.1','PUT /api/v1/operators/kim','(withheld: it may hold a password)',204);
INSERT INTO "audit" VALUES(6,1772452827.0,'API token','127.0.0.1','PUT /api/v1/chargers/V16/password','(withheld: it may hold a password)',200);
INSERT INTO "audit" VALUES(7,1772452832.05,'API token','127.0.0.1','PUT /api/v1/sessions/1000002/request','{"departure":"2026-03-02T14:00:32Z","energy_kwh":5}',200);
INSERT INTO "audit" VALUES(8,1772453032.05,'API token','127.0.0.1','PUT /api/v1/sessions/1000003/request','{"departure":"2026-03-02T14:03:52Z","energy_kwh":5}',200);
INSERT INTO "audit" VALUES(9,1772453232.05,'API token','127.0.0.1','POST /api/v1/chargers/V16/local-list','',200);
INSERT INTO "audit" VALUES(10,1772453292.05,'API token','127.0.0.1','POST /api/v1/chargers/V16/connectors/1/test','',202);
INSERT INTO "audit" VALUES(11,1772453892.05,'API token','127.0.0.1','PUT /api/v1/sessions/1000005/boost','',200);
INSERT INTO "audit" VALUES(12,1772453985.05,'API token','127.0.0.1','POST /api/v1/chargers/RELEASED/release','',200);
INSERT INTO "audit" VALUES(13,1772453985.05,'API token','127.0.0.1','PUT /api/v1/sites/lot/circuits/row/limit','{"limit_a":10}',200);
INSERT INTO "audit" VALUES(14,1772454007.05,'API token','127.0.0.1','DELETE /api/v1/sites/lot/circuits/row/limit','',204);
CREATE TABLE caps (
	site TEXT NOT NULL, 
	circuit TEXT NOT NULL, 
	source TEXT NOT NULL, 
	since DOUBLE NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (site, circuit, source, since)
);
INSERT INTO "caps" VALUES('lot','main','operator',1772452800.0,'{"site":"lot","circuit":"main","source":"operator","since":1772452800.0,"until":1772539200.0,"limit_a":240.0,"limit_kw":160.0,"peak_a":16.0,"peak_kw":11.04,"energy_kwh":0.06746666666666666,"measured_s":22.0,"counted_at":1772452822.0}');
INSERT INTO "caps" VALUES('lot','row','operator',1772453985.05,'{"site":"lot","circuit":"row","source":"operator","since":1772453985.05,"until":1772454007.05,"limit_a":10.0,"limit_kw":null,"peak_a":null,"peak_kw":null,"energy_kwh":0,"measured_s":0,"counted_at":null}');
CREATE TABLE chargers (
	id TEXT NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "chargers" VALUES('RESTORED','{"seen_at":1772452827.0,"released":false,"cleared":false,"version":"1.6","local_list":null,"commissioning":null,"facts":{"vendor":"Acme","model":"Box"},"learnt":{}}');
INSERT INTO "chargers" VALUES('V16','{"seen_at":1772452827.0,"released":false,"cleared":true,"version":"1.6","local_list":"b77f65b104660f7a","commissioning":{"connector":1,"at":1772453292.05,"result":"passed","steps":["On a limit of 10 A the car drew 10 A.","On a limit of 6 A it drew 6 A.","Paused, it drew 0 A.","After the pause it resumed with 10 A.","It stepped down to 6 A by itself, so it can be counted on when offline."]},"facts":{"vendor":"Leeway","model":"Emulator"},"learnt":{"follows_steps":true}}');
INSERT INTO "chargers" VALUES('V201','{"seen_at":1772452827.0,"released":false,"cleared":true,"version":"2.0.1","local_list":null,"commissioning":null,"facts":{"vendor":"Leeway","model":"Emulator"},"learnt":{}}');
INSERT INTO "chargers" VALUES('EXCESS','{"seen_at":1772452827.0,"released":false,"cleared":true,"version":"1.6","local_list":null,"commissioning":null,"facts":{"vendor":"Leeway","model":"Emulator"},"learnt":{"steering":"default"}}');
INSERT INTO "chargers" VALUES('WATTS','{"seen_at":1772452827.0,"released":false,"cleared":true,"version":"1.6","local_list":null,"commissioning":null,"facts":{"vendor":"Leeway","model":"Emulator"},"learnt":{"unit":"W"}}');
INSERT INTO "chargers" VALUES('RELEASED','{"seen_at":1772453984.05,"released":true,"cleared":false,"version":"1.6","local_list":null,"commissioning":null,"facts":{"vendor":"Acme","model":"Box"},"learnt":{}}');
INSERT INTO "chargers" VALUES('UNANSWERED','{"seen_at":1772453985.05,"released":false,"cleared":false,"version":"2.0.1","local_list":null,"commissioning":null,"facts":{"vendor":"Acme","model":"Box"},"learnt":{}}');
CREATE TABLE connectors (
	charger TEXT NOT NULL, 
	number INTEGER NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (charger, number)
);
INSERT INTO "connectors" VALUES('RESTORED',1,'{"default":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0.0,"confirmed":false,"sent_at":null,"accepted_at":1772452800.0,"failures":0,"failed_a":0,"retry_at":0},"status":null,"status_at":0.0,"excess_a":[],"pending":null,"restored":true,"restart_tag":null}');
INSERT INTO "connectors" VALUES('V16',1,'{"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452827.06,"failures":0,"failed_a":0,"retry_at":0},"status":"charging","status_at":1772453382.1,"excess_a":[],"pending":null,"restored":false,"restart_tag":null}');
INSERT INTO "connectors" VALUES('V201',1,'{"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452827.06,"failures":0,"failed_a":0,"retry_at":0},"status":"charging","status_at":1772453232.1,"excess_a":[],"pending":null,"restored":false,"restart_tag":null}');
INSERT INTO "connectors" VALUES('V201',2,'{"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452827.06,"failures":0,"failed_a":0,"retry_at":0},"status":"available","status_at":1772452827.0,"excess_a":[],"pending":{"request":{"departure":1772469000.0,"energy_wh":22000,"source":"driver","claim":"ec78f35521b7953ea57b1ca5b4aa22e2e03ce80ab633528b7a92290ec84463ac"},"until":1772454492.05,"tag":null},"restored":false,"restart_tag":null}');
INSERT INTO "connectors" VALUES('EXCESS',1,'{"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":10,"fading_until":1772453297.1,"confirmed":true,"sent_at":null,"accepted_at":1772453652.1,"failures":0,"failed_a":0,"retry_at":0},"status":"charging","status_at":1772453232.05,"excess_a":[20.0,20.0,20.0],"pending":null,"restored":false,"restart_tag":null}');
INSERT INTO "connectors" VALUES('WATTS',1,'{"default":{"held_a":0,"held_w":0,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452827.2,"failures":0,"failed_a":0,"retry_at":0},"status":"charging","status_at":1772453232.1,"excess_a":[],"pending":null,"restored":false,"restart_tag":null}');
INSERT INTO "connectors" VALUES('RELEASED',1,'{"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":32,"fading_until":1772453959.05,"confirmed":true,"sent_at":null,"accepted_at":1772453892.1,"failures":0,"failed_a":0,"retry_at":0},"status":"available","status_at":1772453954.05,"excess_a":[],"pending":null,"restored":false,"restart_tag":null}');
INSERT INTO "connectors" VALUES('RELEASED',2,'{"default":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":false,"sent_at":null,"accepted_at":1772453892.1,"failures":0,"failed_a":0,"retry_at":0},"status":null,"status_at":0,"excess_a":[],"pending":null,"restored":false,"restart_tag":null}');
INSERT INTO "connectors" VALUES('UNANSWERED',1,'{"default":{"held_a":0,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453985.1,"failures":0,"failed_a":0,"retry_at":0},"status":null,"status_at":0,"excess_a":[],"pending":null,"restored":false,"restart_tag":null}');
CREATE TABLE counters (
	name TEXT NOT NULL, 
	value BIGINT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "counters" VALUES('session',1000001);
CREATE TABLE driver_links (
	charger TEXT NOT NULL, 
	connector INTEGER NOT NULL, 
	code TEXT NOT NULL, 
	PRIMARY KEY (charger, connector), 
	UNIQUE (code)
);
INSERT INTO "driver_links" VALUES('V16',1,'EMhDAWKjCZ4x8daAB2GbKw');
INSERT INTO "driver_links" VALUES('V201',2,'EY-L3_15ypFusXjwx87gCg');
CREATE TABLE frames (
	id INTEGER NOT NULL, 
	charger TEXT NOT NULL, 
	at DOUBLE NOT NULL, 
	direction TEXT NOT NULL, 
	text TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "frames" VALUES(1,'RESTORED',1772452800.0,'in','[2, "1", "BootNotification", {"chargePointVendor": "Acme", "chargePointModel": "Box"}]');
INSERT INTO "frames" VALUES(2,'RESTORED',1772452800.0,'out','[3,"1",{"status":"Accepted","interval":120,"currentTime":"2026-03-02T12:00:00Z"}]');
INSERT INTO "frames" VALUES(3,'RESTORED',1772452800.0,'out','[2,"82e15048-d3a3-4480-8c27-929ddcabb3db","SetChargingProfile",{"connectorId":1,"csChargingProfiles":{"stackLevel":0,"chargingProfilePurpose":"TxDefaultProfile","chargingProfileKind":"Absolute","chargingProfileId":1,"chargingSchedule":{"chargingRateUnit":"A","chargingSchedulePeriod":[{"startPeriod":0,"limit":0}],"startSchedule":"2026-03-02T11:00:00Z"}}}]');
INSERT INTO "frames" VALUES(4,'RESTORED',1772452800.0,'in','[3, "82e15048-d3a3-4480-8c27-929ddcabb3db", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(5,'RESTORED',1772452800.15,'out','[2,"4ec976b1-92d5-4398-bd49-6c98d2c23749","GetConfiguration",{"key":["ChargingScheduleAllowedChargingRateUnit","MeterValuesSampledData","MeterValueSampleInterval","IgnoredProfilePurposesOffline"]}]');
INSERT INTO "frames" VALUES(6,'RESTORED',1772452800.15,'in','[3, "4ec976b1-92d5-4398-bd49-6c98d2c23749", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(7,'RESTORED',1.77245280030000019076e+09,'out','[2,"25032071-7ceb-4146-888c-174da45290dc","ChangeConfiguration",{"key":"MeterValuesSampledData","value":"Energy.Active.Import.Register,Current.Import,Power.Active.Import"}]');
INSERT INTO "frames" VALUES(8,'RESTORED',1.77245280030000019076e+09,'in','[3, "25032071-7ceb-4146-888c-174da45290dc", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(9,'RESTORED',1.77245280045000028613e+09,'out','[2,"99da3e65-0bcb-4871-be77-693b29a94c9b","ChangeConfiguration",{"key":"MeterValueSampleInterval","value":"30"}]');
INSERT INTO "frames" VALUES(10,'RESTORED',1.77245280045000028613e+09,'in','[3, "99da3e65-0bcb-4871-be77-693b29a94c9b", {"status": "Accepted"}]');
INSERT INTO "frames" VALUES(11,'RESTORED',1772452802.0,'in','[2, "2", "StartTransaction", {"connectorId": 1, "idTag": "TAG", "meterStart": 1000, "timestamp": "2026-03-02T12:00:02Z"}]');
INSERT INTO "frames" VALUES(12,'RESTORED',1772452802.0,'out','[3,"2",{"idTagInfo":{"status":"Accepted"},"transactionId":1}]');
INSERT INTO "frames" VALUES(13,'RESTORED',1772452802.05,'out','[2,"1a598db8-d7be-4be3-a6e5-622b719be169","SetChargingProfile",{"connectorId":1,"csChargingProfiles":{"stackLevel":0,"chargingProfilePurpose":"TxProfile","chargingProfileKind":"Absolute","chargingProfileId":2,"chargingSchedule":{"chargingRateUnit":"A","chargingSchedulePeriod":[{"startPeriod":0,"limit":32},{"startPeriod":4500,"limit":24}],"startSchedule":"2026-03-02T11:00:02Z"},"transactionId":1}}]');
INSERT INTO "frames" VALUES(14,'RESTORED',1772452802.05,'in','[3, "1a598db8-d7be-4be3-a6e5-622b719be169", {"status": "Accepted"}]');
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
INSERT INTO "logins" VALUES('3e75787e8cc1e47437dec044a93db3959dae1499d29f276c5c5488b9bfd2d6e4','kim',1772496027.0);
CREATE TABLE nodes (
	id TEXT NOT NULL, 
	epoch INTEGER NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE routines (
	tag TEXT NOT NULL, 
	state TEXT NOT NULL, 
	PRIMARY KEY (tag)
);
INSERT INTO "routines" VALUES('DRIVER','{"departures":["17:30:00",null,null,null,"15:00:00",null,null],"energy_wh":22000.0,"claim":"ec78f35521b7953ea57b1ca5b4aa22e2e03ce80ab633528b7a92290ec84463ac"}');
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
	hash TEXT NOT NULL, 
	PRIMARY KEY (kind, name)
);
INSERT INTO "secrets" VALUES('operator','kim','pbkdf2-sha256$600000$5cc43eaf14caf9c357c3858d80bb2cd6$b976eaa795f7c2e456a6d1814fb0ee173dce27b854d0c2f747fabf61bae9241c');
INSERT INTO "secrets" VALUES('charger','V16','pbkdf2-sha256$2000$4872b8afeab09b27ae5ca66f9c825ded$6153475605fb6014a3f56912a7c9f0c1b4554ee3b54186d4cd8ccd1b07d9cc5a');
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
INSERT INTO "sessions" VALUES(1,'lot','RESTORED',1,'1','2829d299c341d3cb0de9fc9a5d0897c8','TAG',1772452802.0,NULL,100.0,'{"offsets_wh":[1000.0],"counted_wh":100.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1100.0,"last_wh":1100.0,"from_power_wh":0.0,"surely_wh":0.0,"power_w":0.0,"power_at":null}','{"id":1,"site":"lot","charger":"RESTORED","transaction":"1","started_at":1772452802.0,"connector":1,"plug":null,"start_key":"2829d299c341d3cb0de9fc9a5d0897c8","tag":"TAG","refused":false,"request":null,"boosted":false,"ended_at":null,"stop_reason":null,"stop_said":null,"inferred":false,"register":{"offsets_wh":[1000.0],"counted_wh":100.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1100.0,"last_wh":1100.0,"from_power_wh":0.0,"surely_wh":0.0,"power_w":0.0,"power_at":null},"car":{"limit_a":24,"limit_at":1772453702.0,"switched_at":1772452802.05,"first_offer_at":1772452802.05,"min_a":0,"max_a":null,"top_a":16.0,"highest_a":16.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":1,"spreads_watts":false,"drew_at":1772452822.0,"drew_on_a":32,"suspended_at":null,"idle_at":null,"retry_at":1772453422.0,"retries":1},"profile":{"held_a":24,"held_w":null,"unanswered_a":32,"step_at":null,"step_a":24,"fading_a":0,"fading_until":0.0,"confirmed":false,"sent_at":null,"accepted_at":1772452802.05,"failures":0,"failed_a":0,"retry_at":0},"by_default":false,"steer_from":0,"booted":false,"start_stamp":1772452802.0,"read_stamp":1772452822.0,"read_at":1772452822.0,"sequence":-1,"unread_wh":0.0,"reckoned_at":1772452822.05}');
INSERT INTO "sessions" VALUES(1000002,'lot','V16',1,'1000002','a1cfa28ca32a7c56ebfb310c31c75986','TAG',1772452832.0,1772453032.0,200.0,'{"offsets_wh":[7693737.0],"counted_wh":200.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":true,"scale":1,"first_wh":7693902.0,"last_wh":7693937.0,"from_power_wh":92.0,"surely_wh":0.0,"power_w":0,"power_at":1772453012.0}','{"id":1000002,"site":"lot","charger":"V16","transaction":"1000002","started_at":1772452832.0,"connector":1,"plug":null,"start_key":"a1cfa28ca32a7c56ebfb310c31c75986","tag":"TAG","refused":false,"request":{"departure":1772460032.0,"energy_wh":5000.0,"source":"driver","claim":null},"boosted":false,"ended_at":1772453032.0,"stop_reason":"EVDisconnected","stop_said":"(1772453032.0, 7693937.0, ''TAG'')","inferred":false,"register":{"offsets_wh":[7693737.0],"counted_wh":200.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":true,"scale":1,"first_wh":7693902.0,"last_wh":7693937.0,"from_power_wh":92.0,"surely_wh":0.0,"power_w":0,"power_at":1772453012.0},"car":{"limit_a":32,"limit_at":1772452832.1,"switched_at":1772452832.1,"first_offer_at":1772452832.1,"min_a":10,"max_a":null,"top_a":null,"highest_a":32.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":1,"spreads_watts":false,"drew_at":1772452862.05,"drew_on_a":32,"suspended_at":1772452867.7086957,"idle_at":1772452877.7086957,"retry_at":1772453777.7086957,"retries":1},"profile":{"held_a":32,"held_w":null,"unanswered_a":null,"step_at":1772453732,"step_a":24,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772452832.1,"failures":0,"failed_a":0,"retry_at":0},"by_default":false,"steer_from":1772452832.05,"booted":false,"start_stamp":1772452832.0,"read_stamp":1772453012.0,"read_at":1772453012.05,"sequence":-1,"unread_wh":0.30666637420654297,"reckoned_at":1772452952.1}');
INSERT INTO "sessions" VALUES(1000003,'lot','V201',1,'8c6b24ce-e5ca-4aee-9ec7-0ee984be06a7',NULL,'TAG',1772453032.0,1772453232.0,200.0,'{"offsets_wh":[5553742.0],"counted_wh":200.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":true,"scale":1,"first_wh":5553907.0,"last_wh":5553942.0,"from_power_wh":92.0,"surely_wh":0.0,"power_w":0,"power_at":1772453212.0}','{"id":1000003,"site":"lot","charger":"V201","transaction":"8c6b24ce-e5ca-4aee-9ec7-0ee984be06a7","started_at":1772453032.0,"connector":1,"plug":1,"start_key":null,"tag":"TAG","refused":false,"request":{"departure":1772460232.0,"energy_wh":5000.0,"source":"driver","claim":null},"boosted":false,"ended_at":1772453232.0,"stop_reason":"EVDisconnected","stop_said":null,"inferred":false,"register":{"offsets_wh":[5553742.0],"counted_wh":200.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":true,"scale":1,"first_wh":5553907.0,"last_wh":5553942.0,"from_power_wh":92.0,"surely_wh":0.0,"power_w":0,"power_at":1772453212.0},"car":{"limit_a":32,"limit_at":1772453032.1,"switched_at":1772453032.1,"first_offer_at":1772453032.1,"min_a":10,"max_a":null,"top_a":null,"highest_a":32.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":1,"spreads_watts":false,"drew_at":1772453062.05,"drew_on_a":32,"suspended_at":1772453067.7086957,"idle_at":1772453077.7086957,"retry_at":1772453977.7086957,"retries":1},"profile":{"held_a":32,"held_w":null,"unanswered_a":null,"step_at":1772453932,"step_a":24,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453032.1,"failures":0,"failed_a":0,"retry_at":0},"by_default":false,"steer_from":1772453032.05,"booted":false,"start_stamp":1772453032.0,"read_stamp":1772453232.0,"read_at":1772453232.05,"sequence":10,"unread_wh":0.30666637420654297,"reckoned_at":1772453152.1}');
INSERT INTO "sessions" VALUES(1000004,'lot','V16',1,'1000004','96c5729182bbb18e008ad31bc81d01ef','DRIVER',1772453232.0,NULL,3458.0,'{"offsets_wh":[7693937.0],"counted_wh":3458.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":7694102.0,"last_wh":7697395.0,"from_power_wh":3277.5,"surely_wh":3070.5,"power_w":22080.0,"power_at":1772453982.0}','{"id":1000004,"site":"lot","charger":"V16","transaction":"1000004","started_at":1772453232.0,"connector":1,"plug":null,"start_key":"96c5729182bbb18e008ad31bc81d01ef","tag":"DRIVER","refused":false,"request":{"departure":1772469000.0,"energy_wh":22000,"source":"driver","claim":"ec78f35521b7953ea57b1ca5b4aa22e2e03ce80ab633528b7a92290ec84463ac"},"boosted":false,"ended_at":null,"stop_reason":null,"stop_said":null,"inferred":false,"register":{"offsets_wh":[7693937.0],"counted_wh":2722.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":7694102.0,"last_wh":7696659.0,"from_power_wh":2541.5,"surely_wh":2334.5,"power_w":22080.0,"power_at":1772453862.0},"car":{"limit_a":32,"limit_at":1772453532.1,"switched_at":1772453382.1,"first_offer_at":1772453232.1,"min_a":0,"max_a":null,"top_a":null,"highest_a":32.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":2,"spreads_watts":false,"drew_at":1772453862.05,"drew_on_a":6,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0},"profile":{"held_a":32,"held_w":null,"unanswered_a":null,"step_at":1772454432,"step_a":24,"fading_a":6,"fading_until":1772453357.1,"confirmed":true,"sent_at":null,"accepted_at":1772453532.1,"failures":0,"failed_a":0,"retry_at":0},"by_default":false,"steer_from":1772453232.05,"booted":false,"start_stamp":1772453232.0,"read_stamp":1772453862.0,"read_at":1772453862.05,"sequence":-1,"unread_wh":6.133333333333334,"reckoned_at":1772453702.0}');
INSERT INTO "sessions" VALUES(1000005,'lot','V201',1,'0fe37a3a-e6d1-4d0b-9a8a-c3f0cda3e56c',NULL,'TAG',1772453232.0,NULL,763.0,'{"offsets_wh":[5553942.0],"counted_wh":763.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":5553969.0,"last_wh":5554705.0,"from_power_wh":735.9999999999999,"surely_wh":735.9999999999999,"power_w":3680.0,"power_at":1772453982.0}','{"id":1000005,"site":"lot","charger":"V201","transaction":"0fe37a3a-e6d1-4d0b-9a8a-c3f0cda3e56c","started_at":1772453232.0,"connector":1,"plug":1,"start_key":null,"tag":"TAG","refused":false,"request":{"departure":1772467632.0,"energy_wh":40000.0,"source":"car","claim":null},"boosted":true,"ended_at":null,"stop_reason":null,"stop_said":null,"inferred":false,"register":{"offsets_wh":[5553942.0],"counted_wh":640.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":5553969.0,"last_wh":5554582.0,"from_power_wh":613.3333333333334,"surely_wh":613.3333333333334,"power_w":3680.0,"power_at":1772453862.0},"car":{"limit_a":16,"limit_at":1772453232.1,"switched_at":1772453232.1,"first_offer_at":1772453232.1,"min_a":6,"max_a":16,"top_a":null,"highest_a":16.0,"watts_per_a":230.0,"terminals":1,"terminals_seen":1,"agreeing_readings":2,"spreads_watts":false,"drew_at":1772453862.05,"drew_on_a":16,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0},"profile":{"held_a":16,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453232.1,"failures":0,"failed_a":0,"retry_at":0},"by_default":false,"steer_from":1772453232.05,"booted":false,"start_stamp":1772453232.0,"read_stamp":1772453862.0,"read_at":1772453862.05,"sequence":23,"unread_wh":1.0222222222222221,"reckoned_at":1772453702.0}');
INSERT INTO "sessions" VALUES(1000006,'lot','WATTS',1,'1000006','6ac26f746c241308af3ae69c03409eec','TAG',1772453232.0,NULL,3167.00000000003,'{"offsets_wh":[710.0],"counted_wh":3167.00000000003,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1000,"first_wh":710.959,"last_wh":713.167,"from_power_wh":2208.0,"surely_wh":2208.0,"power_w":11040.0,"power_at":1772453982.0}','{"id":1000006,"site":"lot","charger":"WATTS","transaction":"1000006","started_at":1772453232.0,"connector":1,"plug":null,"start_key":"6ac26f746c241308af3ae69c03409eec","tag":"TAG","refused":false,"request":null,"boosted":false,"ended_at":null,"stop_reason":null,"stop_said":null,"inferred":false,"register":{"offsets_wh":[710.0],"counted_wh":1.0510000000000446,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":710.959,"last_wh":711.051,"from_power_wh":92.0,"surely_wh":92.0,"power_w":11040.0,"power_at":1772453292.0},"car":{"limit_a":16,"limit_at":1772453232.1,"switched_at":1772453232.1,"first_offer_at":1772453232.1,"min_a":0,"max_a":null,"top_a":null,"highest_a":16.0,"watts_per_a":690.0,"terminals":7,"terminals_seen":7,"agreeing_readings":1,"spreads_watts":true,"drew_at":1772453292.05,"drew_on_a":16,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0},"profile":{"held_a":16,"held_w":11040,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453232.1,"failures":0,"failed_a":0,"retry_at":0},"by_default":false,"steer_from":1772453232.05,"booted":false,"start_stamp":1772453232.0,"read_stamp":1772453292.0,"read_at":1772453292.05,"sequence":-1,"unread_wh":3.066666666666667,"reckoned_at":1772453292.1}');
INSERT INTO "sessions" VALUES(1000007,'lot','EXCESS',1,'1000007','26147fdb9bea5aea02e4f4e038b80630','TAG',1772453232.0,NULL,2863.0,'{"offsets_wh":[8365244.0],"counted_wh":2863.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":8365347.0,"last_wh":8368107.0,"from_power_wh":2760.0,"surely_wh":2760.0,"power_w":13800.0,"power_at":1772453982.0}','{"id":1000007,"site":"lot","charger":"EXCESS","transaction":"1000007","started_at":1772453232.0,"connector":1,"plug":null,"start_key":"26147fdb9bea5aea02e4f4e038b80630","tag":"TAG","refused":false,"request":null,"boosted":false,"ended_at":null,"stop_reason":null,"stop_said":null,"inferred":false,"register":{"offsets_wh":[8365244.0],"counted_wh":1598.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":8365347.0,"last_wh":8366842.0,"from_power_wh":1495.0,"surely_wh":1495.0,"power_w":13800.0,"power_at":1772453652.0},"car":{"limit_a":0,"limit_at":1772453292.1,"switched_at":1772453292.1,"first_offer_at":1772453232.11,"min_a":0,"max_a":null,"top_a":null,"highest_a":20.0,"watts_per_a":1380.0,"terminals":7,"terminals_seen":7,"agreeing_readings":2,"spreads_watts":false,"drew_at":1772453652.05,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0},"profile":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":false,"sent_at":null,"accepted_at":0,"failures":1,"failed_a":10,"retry_at":1772453233.1},"by_default":false,"steer_from":1772453232.05,"booted":false,"start_stamp":1772453232.0,"read_stamp":1772453652.0,"read_at":1772453652.05,"sequence":-1,"unread_wh":1.9166666666666667,"reckoned_at":1772453233.1}');
INSERT INTO "sessions" VALUES(1000009,'lot','RELEASED',1,'1000009','438621dffb6a15e17c2d306c93701e3e','TAG',1772453894.0,1772453954.0,230.0,'{"offsets_wh":[1000.0,-200.0],"counted_wh":230.0,"untagged_wh":null,"start_known":true,"was_reset":true,"final":false,"scale":1,"first_wh":1200.0,"last_wh":30.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null}','{"id":1000009,"site":"lot","charger":"RELEASED","transaction":"1000009","started_at":1772453894.0,"connector":1,"plug":null,"start_key":"438621dffb6a15e17c2d306c93701e3e","tag":"TAG","refused":false,"request":null,"boosted":false,"ended_at":1772453954.0,"stop_reason":"NoStop","stop_said":null,"inferred":true,"register":{"offsets_wh":[1000.0,-200.0],"counted_wh":230.0,"untagged_wh":null,"start_known":true,"was_reset":true,"final":false,"scale":1,"first_wh":1200.0,"last_wh":30.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null},"car":{"limit_a":32,"limit_at":1772453894.1,"switched_at":1772453894.1,"first_offer_at":1772453894.1,"min_a":0,"max_a":null,"top_a":null,"highest_a":0,"watts_per_a":null,"terminals":7,"terminals_seen":0,"agreeing_readings":0,"spreads_watts":false,"drew_at":null,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0},"profile":{"held_a":32,"held_w":null,"unanswered_a":null,"step_at":1772454794,"step_a":24,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":null,"accepted_at":1772453894.1,"failures":0,"failed_a":0,"retry_at":0},"by_default":false,"steer_from":1772453894.05,"booted":false,"start_stamp":1772453894.0,"read_stamp":1772453954.0,"read_at":1772453954.05,"sequence":-1,"unread_wh":0.0,"reckoned_at":1772453894.1}');
INSERT INTO "sessions" VALUES(1000010,'lot','RELEASED',1,'1000010','856f9f90c0fc24982eeabcae167e5508','LOST',1772453954.0,NULL,0.0,'{"offsets_wh":[2000.0],"counted_wh":null,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":null,"last_wh":null,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null}','{"id":1000010,"site":"lot","charger":"RELEASED","transaction":"1000010","started_at":1772453954.0,"connector":1,"plug":null,"start_key":"856f9f90c0fc24982eeabcae167e5508","tag":"LOST","refused":true,"request":null,"boosted":false,"ended_at":null,"stop_reason":null,"stop_said":null,"inferred":false,"register":{"offsets_wh":[2000.0],"counted_wh":null,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":null,"last_wh":null,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null},"car":{"limit_a":0,"limit_at":0,"switched_at":0,"first_offer_at":null,"min_a":0,"max_a":null,"top_a":null,"highest_a":0,"watts_per_a":null,"terminals":7,"terminals_seen":0,"agreeing_readings":0,"spreads_watts":false,"drew_at":null,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0},"profile":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":false,"sent_at":null,"accepted_at":0,"failures":0,"failed_a":0,"retry_at":0},"by_default":true,"steer_from":1772453954.05,"booted":true,"start_stamp":1772453954.0,"read_stamp":1772453954.0,"read_at":1772453954.05,"sequence":-1,"unread_wh":0,"reckoned_at":1772453954.05}');
INSERT INTO "sessions" VALUES(1000011,'lot','RELEASED',2,'1000011','8037ed82bf050ef4fb57cb220026c952','TAG',1772453954.0,NULL,0.0,'{"offsets_wh":[5000.0],"counted_wh":null,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":null,"last_wh":null,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null}','{"id":1000011,"site":"lot","charger":"RELEASED","transaction":"1000011","started_at":1772453954.0,"connector":2,"plug":null,"start_key":"8037ed82bf050ef4fb57cb220026c952","tag":"TAG","refused":false,"request":null,"boosted":false,"ended_at":null,"stop_reason":null,"stop_said":null,"inferred":false,"register":{"offsets_wh":[5000.0],"counted_wh":null,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":null,"last_wh":null,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null},"car":{"limit_a":0,"limit_at":0,"switched_at":0,"first_offer_at":null,"min_a":0,"max_a":null,"top_a":null,"highest_a":0,"watts_per_a":null,"terminals":7,"terminals_seen":0,"agreeing_readings":0,"spreads_watts":false,"drew_at":null,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0},"profile":{"held_a":null,"held_w":null,"unanswered_a":null,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":false,"sent_at":null,"accepted_at":0,"failures":0,"failed_a":32,"retry_at":0},"by_default":true,"steer_from":1772453954.05,"booted":true,"start_stamp":1772453954.0,"read_stamp":1772453954.0,"read_at":1772453954.05,"sequence":-1,"unread_wh":0.0,"reckoned_at":1772453979.12}');
INSERT INTO "sessions" VALUES(1000012,'lot','UNANSWERED',1,'tx-1-1000',NULL,'TAG',1772453987.0,NULL,0.0,'{"offsets_wh":[1000.0],"counted_wh":0.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1000.0,"last_wh":1000.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null}','{"id":1000012,"site":"lot","charger":"UNANSWERED","transaction":"tx-1-1000","started_at":1772453987.0,"connector":1,"plug":null,"start_key":null,"tag":"TAG","refused":false,"request":null,"boosted":false,"ended_at":null,"stop_reason":null,"stop_said":null,"inferred":false,"register":{"offsets_wh":[1000.0],"counted_wh":0.0,"untagged_wh":null,"start_known":true,"was_reset":false,"final":false,"scale":1,"first_wh":1000.0,"last_wh":1000.0,"from_power_wh":0,"surely_wh":0,"power_w":0,"power_at":null},"car":{"limit_a":10,"limit_at":1772453987.1,"switched_at":1772453987.1,"first_offer_at":1772453987.1,"min_a":0,"max_a":null,"top_a":null,"highest_a":0,"watts_per_a":null,"terminals":7,"terminals_seen":0,"agreeing_readings":0,"spreads_watts":false,"drew_at":null,"drew_on_a":null,"suspended_at":null,"idle_at":null,"retry_at":0,"retries":0},"profile":{"held_a":10,"held_w":null,"unanswered_a":32,"step_at":null,"step_a":0,"fading_a":0,"fading_until":0,"confirmed":true,"sent_at":1772454007.1,"accepted_at":1772453987.1,"failures":0,"failed_a":0,"retry_at":0},"by_default":false,"steer_from":1772453987.05,"booted":false,"start_stamp":1772453987.0,"read_stamp":1772453987.0,"read_at":1772453987.05,"sequence":2,"unread_wh":0,"reckoned_at":1772454007.1}');
CREATE TABLE stray_stops (
	charger TEXT NOT NULL, 
	transaction_id TEXT NOT NULL, 
	stopped_at DOUBLE NOT NULL, 
	tag TEXT, 
	register_wh DOUBLE, 
	PRIMARY KEY (charger, transaction_id, stopped_at)
);
INSERT INTO "stray_stops" VALUES('RELEASED','77',1772453894.0,'TAG',700.0);
CREATE TABLE tags (
	tag TEXT NOT NULL, 
	status TEXT NOT NULL, 
	expires_at DOUBLE, 
	name TEXT, 
	PRIMARY KEY (tag)
);
INSERT INTO "tags" VALUES('TAG','accepted',1782452800.0,'Bjørn O''Hara');
INSERT INTO "tags" VALUES('DRIVER','accepted',1782452800.0,'Bjørn O''Hara');
INSERT INTO "tags" VALUES('LOST','blocked',NULL,NULL);
CREATE INDEX frames_by_charger ON frames (charger, id);
CREATE INDEX frames_by_time ON frames (at);
CREATE INDEX samples_by_time ON samples (at);
CREATE INDEX sessions_by_connector ON sessions (charger, connector, id);
CREATE INDEX sessions_by_end ON sessions (ended_at);
CREATE INDEX sessions_by_start ON sessions (started_at);
CREATE INDEX sessions_by_start_key ON sessions (start_key);
CREATE INDEX sessions_by_tag ON sessions (tag);
CREATE INDEX sessions_by_transaction ON sessions (charger, transaction_id);
COMMIT;
