-- Two studies of release 8ff6547, one of them with hydra.sweeper.study_name=named:
-- rdmdl-lab -m hydra/sweeper=optuna distortion=rice distortion.factor=interval(1,9) dataset.count=30 dataset.size=60 hydra.sweeper.n_trials=3 hydra.sweeper.storage=sqlite:///study.db tracking.enabled=false report.enabled=false
BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL,
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('v3.2.0.a');
CREATE TABLE studies (
	study_id INTEGER NOT NULL,
	study_name VARCHAR(512) NOT NULL,
	PRIMARY KEY (study_id)
);
INSERT INTO "studies" VALUES(1,'rdmdl-lab-a32bd50b');
INSERT INTO "studies" VALUES(2,'named');
CREATE TABLE study_directions (
	study_direction_id INTEGER NOT NULL,
	direction VARCHAR(8) NOT NULL,
	study_id INTEGER NOT NULL,
	objective INTEGER NOT NULL,
	PRIMARY KEY (study_direction_id),
	UNIQUE (study_id, objective),
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_directions" VALUES(1,'MAXIMIZE',1,0);
INSERT INTO "study_directions" VALUES(2,'MAXIMIZE',2,0);
CREATE TABLE study_system_attributes (
	study_system_attribute_id INTEGER NOT NULL,
	study_id INTEGER,
	"key" VARCHAR(512),
	value_json TEXT,
	PRIMARY KEY (study_system_attribute_id),
	UNIQUE (study_id, "key"),
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
CREATE TABLE study_user_attributes (
	study_user_attribute_id INTEGER NOT NULL,
	study_id INTEGER,
	"key" VARCHAR(512),
	value_json TEXT,
	PRIMARY KEY (study_user_attribute_id),
	UNIQUE (study_id, "key"),
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_user_attributes" VALUES(1,1,'objective','"a32bd50b3b6a83540c84061e49882202"');
INSERT INTO "study_user_attributes" VALUES(2,2,'objective','"a32bd50b3b6a83540c84061e49882202"');
CREATE TABLE trial_heartbeats (
	trial_heartbeat_id INTEGER NOT NULL,
	trial_id INTEGER NOT NULL,
	heartbeat DATETIME NOT NULL,
	PRIMARY KEY (trial_heartbeat_id),
	UNIQUE (trial_id),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_intermediate_values (
	trial_intermediate_value_id INTEGER NOT NULL,
	trial_id INTEGER NOT NULL,
	step INTEGER NOT NULL,
	intermediate_value FLOAT,
	intermediate_value_type VARCHAR(7) NOT NULL,
	PRIMARY KEY (trial_intermediate_value_id),
	UNIQUE (trial_id, step),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_params (
	param_id INTEGER NOT NULL,
	trial_id INTEGER,
	param_name VARCHAR(512),
	param_value FLOAT,
	distribution_json TEXT,
	PRIMARY KEY (param_id),
	UNIQUE (trial_id, param_name),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_params" VALUES(1,1,'distortion.factor',5.39050803141859802281e+00,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 1.0, "high": 9.0, "log": false}}');
INSERT INTO "trial_params" VALUES(2,2,'distortion.factor',6.72151493097935581744e+00,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 1.0, "high": 9.0, "log": false}}');
INSERT INTO "trial_params" VALUES(3,3,'distortion.factor',5.82210700857315099909e+00,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 1.0, "high": 9.0, "log": false}}');
INSERT INTO "trial_params" VALUES(4,4,'distortion.factor',5.39050803141859802281e+00,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 1.0, "high": 9.0, "log": false}}');
INSERT INTO "trial_params" VALUES(5,5,'distortion.factor',6.72151493097935581744e+00,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 1.0, "high": 9.0, "log": false}}');
INSERT INTO "trial_params" VALUES(6,6,'distortion.factor',5.82210700857315099909e+00,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 1.0, "high": 9.0, "log": false}}');
CREATE TABLE trial_system_attributes (
	trial_system_attribute_id INTEGER NOT NULL,
	trial_id INTEGER,
	"key" VARCHAR(512),
	value_json TEXT,
	PRIMARY KEY (trial_system_attribute_id),
	UNIQUE (trial_id, "key"),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_user_attributes (
	trial_user_attribute_id INTEGER NOT NULL,
	trial_id INTEGER,
	"key" VARCHAR(512),
	value_json TEXT,
	PRIMARY KEY (trial_user_attribute_id),
	UNIQUE (trial_id, "key"),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_values (
	trial_value_id INTEGER NOT NULL,
	trial_id INTEGER NOT NULL,
	objective INTEGER NOT NULL,
	value FLOAT,
	value_type VARCHAR(7) NOT NULL,
	PRIMARY KEY (trial_value_id),
	UNIQUE (trial_id, objective),
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_values" VALUES(1,1,0,7.5777777777777777235e-01,'FINITE');
INSERT INTO "trial_values" VALUES(2,2,0,7.53333333333333299286e-01,'FINITE');
INSERT INTO "trial_values" VALUES(3,3,0,7.5777777777777777235e-01,'FINITE');
INSERT INTO "trial_values" VALUES(4,4,0,7.5777777777777777235e-01,'FINITE');
INSERT INTO "trial_values" VALUES(5,5,0,7.53333333333333299286e-01,'FINITE');
INSERT INTO "trial_values" VALUES(6,6,0,7.5777777777777777235e-01,'FINITE');
CREATE TABLE trials (
	trial_id INTEGER NOT NULL,
	number INTEGER,
	study_id INTEGER,
	state VARCHAR(8) NOT NULL,
	datetime_start DATETIME,
	datetime_complete DATETIME,
	PRIMARY KEY (trial_id),
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "trials" VALUES(1,0,1,'COMPLETE','2026-12-24 21:01:49.566807','2026-12-24 21:01:50.289930');
INSERT INTO "trials" VALUES(2,1,1,'COMPLETE','2026-12-24 21:01:49.674341','2026-12-24 21:01:50.325186');
INSERT INTO "trials" VALUES(3,2,1,'COMPLETE','2026-12-24 21:01:50.375167','2026-12-24 21:01:50.813133');
INSERT INTO "trials" VALUES(4,0,2,'COMPLETE','2026-12-24 21:01:56.555415','2026-12-24 21:01:57.219068');
INSERT INTO "trials" VALUES(5,1,2,'COMPLETE','2026-12-24 21:01:56.694950','2026-12-24 21:01:57.260631');
INSERT INTO "trials" VALUES(6,2,2,'COMPLETE','2026-12-24 21:01:57.298622','2026-12-24 21:01:57.606137');
CREATE TABLE version_info (
	version_info_id INTEGER NOT NULL,
	schema_version INTEGER,
	library_version VARCHAR(256),
	PRIMARY KEY (version_info_id),
	CHECK (version_info_id=1)
);
INSERT INTO "version_info" VALUES(1,12,'5.1.0');
CREATE UNIQUE INDEX ix_studies_study_name ON studies (study_name);
CREATE INDEX ix_trials_study_id ON trials (study_id);
COMMIT;
