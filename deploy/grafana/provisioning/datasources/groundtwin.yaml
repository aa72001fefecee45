# InfluxQL, which InfluxDB 1, 2 and 3 all answer. With 1.x, INFLUX_TOKEN is USER:PASSWORD.
apiVersion: 1
datasources:
  - name: groundtwin
    uid: groundtwin
    type: influxdb
    access: proxy
    url: $INFLUX_URL
    jsonData:
      dbName: $INFLUX_BUCKET
      httpMode: GET
      httpHeaderName1: Authorization
      timeInterval: 10s  # history.every_s
    secureJsonData:
      httpHeaderValue1: Token $INFLUX_TOKEN
