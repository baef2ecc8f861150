<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
         xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.ratelimit</groupId>
    <artifactId>rate-limit-parent</artifactId>
    <version>0.3.0</version>
  </parent>

  <artifactId>rate-limit-samples</artifactId>
  <name>rate-limit-samples</name>
  <description>Programs built on the two libraries</description>
  <packaging>pom</packaging>

  <modules>
    <!-- The longest comes first, so that the others are built beside it. -->
    <module>boot4-tests</module>
    <module>method-tests</module>
    <module>manual-tests</module>
    <module>benchmarks-app</module>
    <module>benchmarks</module>
    <module>replay</module>
    <module>oldest-boot-tests</module>
    <module>release-tests</module>
    <module>demo</module>
    <module>paid-api</module>
    <module>server</module>
  </modules>

  <properties>
    <spring-boot.version>4.2.0</spring-boot.version>
    <maven.install.skip>true</maven.install.skip>
  </properties>
</project>
